"""Probes and metrics. They need no key, and hold no patient data."""

from typing import Literal

from anyio import to_thread
from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import BaseModel
from sqlalchemy import Engine, select

from kinescore.service.db.tables import sites
from kinescore.service.web.metrics import exposition
from kinescore.service.web.openapi import example
from kinescore.service.web.problems import documented

router = APIRouter(tags=["Health"])

PROBES = ("/health/", "/metrics")
_SAMPLE = 'kinescore_requests_total{method="POST",route="/v1/recordings",status="201"} 12.0\n'


class Health(BaseModel):
    status: Literal["ok"] = "ok"


@router.get("/health/live", responses=example({"status": "ok"}))
async def live() -> Health:
    """The process is answering."""
    return Health()


@router.get("/health/ready", responses=example({"status": "ok"}) | documented(503))
async def ready(request: Request) -> Health:
    """The database is answering too."""
    state = request.app.state
    await to_thread.run_sync(_ask, state.probe_engine, limiter=state.probe_threads)
    return Health()


@router.get("/metrics", response_class=Response, responses=example(_SAMPLE, "text/plain"))
async def metrics() -> Response:
    """Prometheus metrics, summed over this server's processes."""
    return Response(exposition(), media_type=CONTENT_TYPE_LATEST)


def _ask(engine: Engine) -> None:
    with engine.connect() as connection:
        connection.execute(select(sites.c.id).limit(1))
