"""Takes a submission through scoring into the database."""

import hashlib

from fastapi import HTTPException
from sqlalchemy import Connection, Engine

from kinescore.service.access.schemas import Caller
from kinescore.service.audit.queries import record
from kinescore.service.models.active import active_ids, active_model
from kinescore.service.models.queries import Slot
from kinescore.service.patients.queries import ensure_patient
from kinescore.service.predictions.question import ExamKey
from kinescore.service.predictions.renewal import renew_quietly
from kinescore.service.recordings import queries
from kinescore.service.recordings.schemas import Recording
from kinescore.service.recordings.scoring import score
from kinescore.service.recordings.submission import Submission
from kinescore.service.web.metrics import ASSESSMENTS


def take(
    engine: Engine, caller: Caller, submission: Submission, idempotency_key: str | None
) -> tuple[Recording, bool]:
    """Score and commit, or answer a repeat with its first result. Also says whether it is new."""
    key_sha256 = hashlib.sha256(idempotency_key.encode()).digest() if idempotency_key else None
    with engine.begin() as connection:
        if key_sha256 and (first := _replay(connection, caller, submission, key_sha256)):
            return first, False
        active = active_ids(connection, caller)

    # No connection is held while scoring, which is the slow part.
    fields = submission.fields
    motion = submission.read_motion()
    model = active_model(engine, active, Slot("grade", motion.sensor, fields.task))
    outcome = score(motion, fields.task, fields.hand, fields.span_s, model)
    with engine.begin() as connection:
        patient_ref = ensure_patient(connection, caller, fields.patient_id)
        recording_id = queries.insert_recording(
            connection, caller, patient_ref, submission, motion.sensor, key_sha256
        )
        if recording_id is None:
            # A twin of this request committed first.
            if key_sha256 and (first := _replay(connection, caller, submission, key_sha256)):
                return first, False
            raise HTTPException(409, "The patient was erased meanwhile. Send the recording again.")
        queries.insert_assessment(connection, recording_id, outcome)
        record(connection, caller, "recording.create", patient_ref, object_id=recording_id)
        recording = queries.read_recording(connection, caller, recording_id)
    result = outcome.assessment
    ASSESSMENTS.labels(motion.sensor, fields.task, result.status, result.method).inc()
    if fields.exam_id is not None:
        renew_quietly(engine, caller, ExamKey(patient_ref, fields.exam_id, motion.sensor))
    return recording, True


def _replay(
    connection: Connection, caller: Caller, submission: Submission, key_sha256: bytes
) -> Recording | None:
    first = queries.find_by_idempotency_key(connection, caller, key_sha256)
    if first is None:
        return None
    if first.request_sha256 != submission.sha256:
        raise HTTPException(
            409,
            "This Idempotency-Key was used with another body. Use a new key for each recording.",
        )
    record(connection, caller, "recording.read", first.patient_ref, object_id=first.id)
    (earliest,) = queries.list_assessments(connection, first.id, None, 1)
    as_posted = {"rating": None, "assessment": earliest.assessment}
    return queries.read_recording(connection, caller, first.id).model_copy(update=as_posted)
