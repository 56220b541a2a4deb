"""Probes and metrics. They need no key, and hold no patient data."""

from typing import Literal

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import BaseModel
from sqlalchemy import select

from kinescore.service.db.tables import sites
from kinescore.service.web.database import Database
from kinescore.service.web.metrics import exposition
from kinescore.service.web.openapi import example
from kinescore.service.web.problems import documented

router = APIRouter(tags=["Health"])

_SAMPLE = 'kinescore_requests_total{method="POST",route="/v1/recordings",status="201"} 12.0\n'


class Health(BaseModel):
    status: Literal["ok"] = "ok"


@router.get("/health/live", responses=example({"status": "ok"}))
async def live() -> Health:
    """The process is answering."""
    return Health()


@router.get("/health/ready", responses=example({"status": "ok"}) | documented(503))
def ready(engine: Database) -> Health:
    """The database is answering too."""
    with engine.connect() as connection:
        connection.execute(select(sites.c.id).limit(1))
    return Health()


@router.get("/metrics", response_class=Response, responses=example(_SAMPLE, "text/plain"))
def metrics() -> Response:
    """Prometheus metrics, summed over this server's processes."""
    return Response(exposition(), media_type=CONTENT_TYPE_LATEST)
