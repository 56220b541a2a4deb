"""SQL for the audit log. An entry commits with the read or change that it describes."""

from uuid import UUID

from sqlalchemy import Connection, select

from kinescore.service.access.schemas import Caller
from kinescore.service.audit.schemas import Action, AuditEntry
from kinescore.service.db.tables import audit_log, patients

_INSERT = audit_log.insert().inline()


def record(
    connection: Connection,
    caller: Caller,
    action: Action,
    *patient_refs: int,
    object_id: UUID | str | None = None,
    note: str | None = None,
) -> None:
    """Add an entry for each patient concerned, or a single one if there is none."""
    entry = {
        "site_id": caller.site_id,
        "key_id": caller.key_id,
        "action": action,
        "object_id": object_id and str(object_id),
        "note": note,
    }
    rows = [{**entry, "patient_ref": ref} for ref in patient_refs or [None]]
    connection.execute(_INSERT, rows)


def list_entries(
    connection: Connection, caller: Caller, patient_id: str | None, before: int | None, limit: int
) -> list[AuditEntry]:
    query = (
        select(
            *audit_log.c["id", "action", "key_id", "patient_ref", "object_id", "note"],
            audit_log.c.created_at.label("at"),
            patients.c.patient_id,
        )
        .outerjoin_from(audit_log, patients, patients.c.id == audit_log.c.patient_ref)
        .where(audit_log.c.site_id == caller.site_id)
        .order_by(audit_log.c.id.desc())
        .limit(limit)
    )
    if patient_id is not None:
        query = query.where(
            patients.c.site_id == caller.site_id, patients.c.patient_id == patient_id
        )
    if before is not None:
        query = query.where(audit_log.c.id < before)
    return [AuditEntry(**row) for row in connection.execute(query).mappings()]
