"""Gives a route the database. A route opens one transaction, which ends before it answers."""

from typing import Annotated

from fastapi import Depends, Request
from sqlalchemy import Engine


async def engine_of(request: Request) -> Engine:
    engine: Engine = request.app.state.engine
    return engine


Database = Annotated[Engine, Depends(engine_of)]
