"""SQL for models."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, or_, select
from sqlalchemy.dialects.postgresql import insert

from kinescore.ml.starters import starter_models
from kinescore.service.access.schemas import Caller
from kinescore.service.db.tables import models


def register_starters(connection: Connection) -> None:
    """Copy the shipped models in, so that a grade's model can still be read after an upgrade."""
    for model in starter_models():
        row = insert(models).values(id=model.id, card=model.card, graph=model.graph)
        connection.execute(
            row.on_conflict_do_update(index_elements=["id"], set_={"card": model.card})
        )


def _visible_to(caller: Caller) -> ColumnElement[bool]:
    return or_(models.c.site_id.is_(None), models.c.site_id == caller.site_id)


def list_cards(
    connection: Connection, caller: Caller, after: str | None, limit: int
) -> list[dict[str, Any]]:
    query = select(models.c.card).where(_visible_to(caller), models.c.id > (after or ""))
    return list(connection.scalars(query.order_by(models.c.id).limit(limit)))


def find_model(
    connection: Connection, caller: Caller, model_id: str
) -> tuple[dict[str, Any], bytes] | None:
    """The card and the graph."""
    query = select(*models.c["card", "graph"]).where(_visible_to(caller), models.c.id == model_id)
    row = connection.execute(query).first()
    return (row.card, row.graph) if row else None
