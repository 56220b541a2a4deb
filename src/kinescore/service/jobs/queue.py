"""Hands a job to procrastinate."""

from typing import Any
from uuid import UUID

from procrastinate import App, SyncPsycopgConnector
from sqlalchemy import Connection

from kinescore.service.access.schemas import Caller
from kinescore.service.audit.queries import record
from kinescore.service.jobs import queries
from kinescore.service.jobs.schemas import Job, Kind

# Queued jobs are stored under this name, so it must outlive an upgrade.
TASK_NAME = "kinescore.job"

# Never opened: it writes through the request's own connection.
_QUEUE = App(connector=SyncPsycopgConnector())


def submit(connection: Connection, caller: Caller, kind: Kind, request: dict[str, Any]) -> Job:
    """The job, its place in the queue and its audit entry commit together."""
    job = queries.insert_job(connection, caller, kind, request)
    _defer(connection, job.id)
    record(connection, caller, "job.create", object_id=job.id)
    return job


def queue_unfinished(connection: Connection) -> None:
    """After a restore, which leaves the queue empty."""
    for job_id in queries.reset_unfinished(connection):
        _defer(connection, job_id)


def _defer(connection: Connection, job_id: UUID) -> None:
    deferrer = _QUEUE.configure_task(TASK_NAME, connection=connection.connection.driver_connection)
    deferrer.defer(job_id=str(job_id))
