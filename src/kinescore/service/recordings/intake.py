"""Takes a submission through scoring into the database."""

import hashlib
import logging

from fastapi import HTTPException
from sqlalchemy import Connection, Engine

from kinescore.ml.errors import InvalidRecordingError
from kinescore.ml.motion import Motion, Notice
from kinescore.ml.scoring.assess import assess, unscorable
from kinescore.ml.scoring.results import Outcome
from kinescore.ml.starters import starter_for
from kinescore.service.access.schemas import Caller
from kinescore.service.audit.queries import record
from kinescore.service.patients.queries import ensure_patient
from kinescore.service.recordings import queries
from kinescore.service.recordings.schemas import Recording, RecordingFields
from kinescore.service.recordings.submission import Submission
from kinescore.service.web.logs import log_failure
from kinescore.service.web.metrics import ASSESSMENTS, SCORING_FAILURES

_SCORING_FAILED = Notice(
    "scoring_failed",
    "The recording is stored, but a fault in the service kept it from being scored. "
    "A clinician should rate it, and the service's operator should be told.",
)

_log = logging.getLogger(__name__)


def take(
    engine: Engine, caller: Caller, submission: Submission, idempotency_key: str | None
) -> Recording:
    """Score and commit, or answer a repeat with its first result."""
    key_sha256 = hashlib.sha256(idempotency_key.encode()).digest() if idempotency_key else None
    if key_sha256:
        with engine.begin() as connection:
            if first := _replay(connection, caller, submission, key_sha256):
                return first

    # No connection is held while scoring, which is the slow part.
    fields = submission.fields
    motion = submission.read_motion(fields.hand)
    outcome = _assess(motion, fields)
    with engine.begin() as connection:
        patient_ref = ensure_patient(connection, caller, fields.patient_id)
        recording_id = queries.insert_recording(
            connection, caller, patient_ref, submission, motion.sensor, key_sha256
        )
        if recording_id is None:
            # A twin of this request committed first.
            if key_sha256 and (first := _replay(connection, caller, submission, key_sha256)):
                return first
            raise HTTPException(409, "The patient was erased meanwhile. Send the recording again.")
        queries.insert_assessment(connection, recording_id, outcome)
        record(connection, caller, "recording.create", patient_ref, object_id=recording_id)
        recording = queries.read_recording(connection, caller, recording_id)
    result = outcome.assessment
    ASSESSMENTS.labels(motion.sensor, fields.task, result.status, result.method).inc()
    return recording


def _assess(motion: Motion, fields: RecordingFields) -> Outcome:
    model = starter_for(motion.sensor, fields.task)
    try:
        return assess(motion, fields.task, fields.hand, fields.span_s, model)
    except InvalidRecordingError:
        raise
    except Exception as error:
        # A fault of ours must not cost the hospital its recording.
        log_failure(_log, "scoring failed", error)
        SCORING_FAILURES.inc()
        return unscorable(motion, fields.task, fields.span_s, model, _SCORING_FAILED)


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
    return queries.read_recording(connection, caller, first.id).model_copy(update={"rating": None})
