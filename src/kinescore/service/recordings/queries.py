"""SQL for recordings. An id reaches the unscoped queries only through `locate`, or by insertion."""

from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import Any, Literal
from uuid import UUID, uuid4

import zstandard
from pydantic_core import to_json, to_jsonable_python
from sqlalchemy import ColumnElement, Connection, RowMapping, func, select, true, tuple_
from sqlalchemy.dialects.postgresql import insert

from kinescore.ml.motion import Sensor
from kinescore.ml.readers.hints import Hints
from kinescore.ml.readers.source import RawFile
from kinescore.ml.scoring.results import Outcome
from kinescore.service.access.schemas import Caller
from kinescore.service.db.tables import (
    assessment_evidence,
    assessments,
    patients,
    ratings,
    recording_files,
    recordings,
)
from kinescore.service.recordings.raw import Raw
from kinescore.service.recordings.schemas import HistoryFilter, PastAssessment, Rating, Recording
from kinescore.service.recordings.submission import Submission

_RATINGS = select(*ratings.c["id", "score", "key_id"], ratings.c.created_at.label("rated_at"))
LATEST_RATING = (
    _RATINGS.where(ratings.c.recording_id == recordings.c.id)
    .order_by(ratings.c.id.desc())
    .limit(1)
    .lateral()
)
_LATEST_ASSESSMENT = (
    select(assessments.c.document)
    .where(assessments.c.recording_id == recordings.c.id)
    .order_by(assessments.c.id.desc())
    .limit(1)
    .scalar_subquery()
)
_RECORDINGS = (
    select(
        recordings,
        patients.c.patient_id,
        _LATEST_ASSESSMENT.label("assessment"),
        *(column.label(f"rating_{column.name}") for column in LATEST_RATING.c),
    )
    .join_from(recordings, patients)
    .outerjoin(LATEST_RATING, true())
)


@dataclass(frozen=True)
class Located:
    id: UUID
    patient_ref: int
    source: str
    request_sha256: bytes
    entered_in_error_at: datetime | None


def locate(connection: Connection, caller: Caller, recording_id: UUID | None) -> Located | None:
    """The recording, if the caller may see it. An uploader sees only what its own key posted."""
    own = true() if caller.may_act_as("clinician") else recordings.c.key_id == caller.key_id
    return _locate(connection, caller, own & (recordings.c.id == recording_id))


def find_by_idempotency_key(
    connection: Connection, caller: Caller, key_sha256: bytes
) -> Located | None:
    """Across the site's keys, so that a retry after a change of key makes no duplicate."""
    return _locate(connection, caller, recordings.c.idempotency_sha256 == key_sha256)


def _locate(connection: Connection, caller: Caller, which: ColumnElement[bool]) -> Located | None:
    columns = recordings.c["id", "patient_ref", "source", "request_sha256", "entered_in_error_at"]
    query = select(*columns).where(recordings.c.site_id == caller.site_id, which)
    # The lock holds off an erasure until this request is done with the recording.
    row = connection.execute(query.with_for_update(read=True, key_share=True)).first()
    return Located(*row) if row else None


def insert_recording(
    connection: Connection,
    caller: Caller,
    patient_ref: int,
    submission: Submission,
    sensor: Sensor,
    key_sha256: bytes | None,
) -> UUID | None:
    """None if the idempotency key is taken."""
    fields = submission.fields
    span_start_s, span_end_s = fields.span_s or (None, None)
    row = insert(recordings).values(
        id=uuid4(),
        site_id=caller.site_id,
        key_id=caller.key_id,
        patient_ref=patient_ref,
        utc_offset_s=int((fields.recorded_at.utcoffset() or timedelta()).total_seconds()),
        sensor=sensor,
        span_start_s=span_start_s,
        span_end_s=span_end_s,
        source=submission.source,
        hints=submission.hints.given() or None,
        idempotency_sha256=key_sha256,
        request_sha256=submission.sha256,
        **fields.model_dump(include={"exam_id", "recorded_at", "task", "hand", "medication"}),
    )
    recording_id: UUID | None = connection.scalar(
        row.on_conflict_do_nothing().returning(recordings.c.id)
    )
    if recording_id is not None:
        files = [
            {"position": position, "name": file.name, "content_zstd": _pack(file.content)}
            for position, file in enumerate(submission.files)
        ]
        connection.execute(recording_files.insert().values(recording_id=recording_id), files)
    return recording_id


def insert_assessment(connection: Connection, recording_id: UUID, outcome: Outcome) -> None:
    result = outcome.assessment
    row = assessments.insert().values(
        recording_id=recording_id,
        extractor_version=result.extractor_version,
        model_id=result.model_id,
        score=result.score,
        needs_review=result.needs_review,
        document=to_jsonable_python(result),
    )
    features = {"extractor_version": result.extractor_version, "features": outcome.features}
    connection.execute(
        assessment_evidence.insert().values(
            assessment_id=connection.scalar(row.returning(assessments.c.id)),
            features_zstd=_pack(to_json(features)),
            signal_zstd=_pack(to_json(outcome.signal)),
            profile_zstd=_pack(
                to_json({"profile": outcome.profile, "signature": outcome.signature})
            ),
        )
    )


def read_recording(connection: Connection, caller: Caller, recording_id: UUID) -> Recording:
    query = _RECORDINGS.where(
        recordings.c.site_id == caller.site_id, recordings.c.id == recording_id
    )
    return _recording(connection.execute(query).mappings().one())


def list_recordings(
    connection: Connection,
    caller: Caller,
    patient_ref: int,
    wanted: HistoryFilter,
    before: tuple[datetime, UUID] | None = None,
    limit: int | None = None,
) -> list[Recording]:
    """Newest first, without those entered in error."""
    c = recordings.c
    equal = wanted.model_dump(exclude_none=True, exclude={"since", "until"})
    query = _RECORDINGS.where(
        c.site_id == caller.site_id,
        c.patient_ref == patient_ref,
        c.entered_in_error_at.is_(None),
        *(c[name] == value for name, value in equal.items()),
        c.recorded_at >= wanted.since if wanted.since else true(),
        c.recorded_at <= wanted.until if wanted.until else true(),
        tuple_(c.recorded_at, c.id) < before if before else true(),
    )
    rows = connection.execute(query.order_by(c.recorded_at.desc(), c.id.desc()).limit(limit))
    return [_recording(row) for row in rows.mappings()]


def list_assessments(
    connection: Connection, recording_id: UUID, after: int | None, limit: int
) -> list[PastAssessment]:
    """Oldest first."""
    c = assessments.c
    query = select(c.id, c.created_at.label("assessed_at"), c.document.label("assessment")).where(
        c.recording_id == recording_id, c.id > (after or 0)
    )
    rows = connection.execute(query.order_by(c.id).limit(limit))
    return [PastAssessment(**row) for row in rows.mappings()]


def read_raw(connection: Connection, recording_id: UUID) -> Raw:
    c = recording_files.c
    query = select(c.name, c.content_zstd, recordings.c.hints).join_from(
        recording_files, recordings
    )
    rows = connection.execute(
        query.where(c.recording_id == recording_id).order_by(c.position)
    ).all()
    files = [RawFile(row.name, zstandard.decompress(row.content_zstd)) for row in rows]
    return Raw(files, Hints.model_construct(**(rows[0].hints or {} if rows else {})))


def read_evidence(
    connection: Connection, recording_id: UUID, kind: Literal["features", "signal"]
) -> bytes:
    """JSON, from the latest assessment."""
    query = (
        select(assessment_evidence.c[f"{kind}_zstd"])
        .join_from(assessment_evidence, assessments)
        .where(assessments.c.recording_id == recording_id)
        .order_by(assessments.c.id.desc())
        .limit(1)
    )
    return zstandard.decompress(connection.execute(query).scalar_one())


def add_rating(connection: Connection, caller: Caller, recording_id: UUID, score: int) -> None:
    connection.execute(
        ratings.insert().values(recording_id=recording_id, score=score, key_id=caller.key_id)
    )


def list_ratings(
    connection: Connection, recording_id: UUID, before: int | None, limit: int
) -> list[Rating]:
    query = _RATINGS.where(
        ratings.c.recording_id == recording_id, true() if before is None else ratings.c.id < before
    )
    rows = connection.execute(query.order_by(ratings.c.id.desc()).limit(limit))
    return [Rating(**row) for row in rows.mappings()]


def enter_in_error(connection: Connection, recording_id: UUID) -> None:
    connection.execute(
        recordings.update()
        .where(recordings.c.id == recording_id, recordings.c.entered_in_error_at.is_(None))
        .values(entered_in_error_at=func.now())
    )


def _pack(content: bytes) -> bytes:
    return zstandard.ZstdCompressor(level=1, write_checksum=True).compress(content)


def _recording(row: RowMapping) -> Recording:
    rating = {name: row[f"rating_{name}"] for name in Rating.model_fields}
    local_time = timezone(timedelta(seconds=row["utc_offset_s"]))
    derived: dict[str, Any] = {
        "recorded_at": row["recorded_at"].astimezone(local_time),
        "received_at": row["created_at"],
        "span_s": None if row["span_end_s"] is None else (row["span_start_s"], row["span_end_s"]),
        "entered_in_error": row["entered_in_error_at"] is not None,
        "rating": None if rating["id"] is None else rating,
    }
    return Recording.model_validate({**row, **derived})
