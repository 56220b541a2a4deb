"""Keeps an exam's stored prediction in step with its recordings.

A prediction is made after its recording commits, so that it can never cost one. Reading an exam
checks again, which covers a crash in between, uploads side by side and withdrawn recordings.
"""

import hashlib
import logging
from collections.abc import Sequence
from datetime import UTC, datetime

from sqlalchemy import Engine
from sqlalchemy.exc import OperationalError

from kinescore.ml.motion import Notice, Sensor
from kinescore.ml.scoring.diagnosis import diagnose
from kinescore.ml.scoring.model import Model, is_current
from kinescore.service.access.schemas import Caller
from kinescore.service.models.active import active_ids, active_model
from kinescore.service.models.queries import Slot
from kinescore.service.models.seen import has_seen
from kinescore.service.predictions import queries
from kinescore.service.predictions.schemas import MissingPrediction, Prediction
from kinescore.service.recordings.stored import Stored, list_stored
from kinescore.service.recordings.takes import for_diagnosis, read_take
from kinescore.service.web.logs import log_failure

_NO_MODEL = "No diagnosis model is active for this sensor."
_FAULT = "A fault in the service kept it from being made. Tell the service's operator."
_ON_MEDICATION = Notice("on_medication", "It was recorded on medication, which can hide the signs.")
_SEEN = Notice(
    "patient_in_training",
    "The model was fitted on this patient's own diagnosis, so its answer is no second opinion.",
)

_log = logging.getLogger(__name__)


def renew(
    engine: Engine,
    caller: Caller,
    patient_ref: int,
    exam_id: str,
    sensor: Sensor,
    *,
    keep_older_model: bool = False,
) -> Prediction | MissingPrediction:
    with engine.begin() as connection:
        active = active_ids(connection, caller)
        exam = for_diagnosis(
            list_stored(connection, caller, patient_ref=patient_ref, exam_id=exam_id, sensor=sensor)
        )
        basis = hashlib.sha256(str([stored.assessment_id for stored in exam]).encode()).digest()
        kept = queries.latest(connection, patient_ref, exam_id, sensor, basis)
    model = active_model(engine, active, Slot("diagnosis", sensor, None))
    serving = model.id if model and is_current(model.card) else None
    if kept and (keep_older_model or kept.model_id == serving):
        return kept.model_copy(update={"model_active": kept.model_id == serving})
    made = _predict(engine, model, patient_ref, exam, sensor)
    if kept or isinstance(made, Prediction):
        with engine.begin() as connection:
            queries.insert_prediction(connection, patient_ref, exam_id, basis, made)
    return made


def renew_quietly(
    engine: Engine, caller: Caller, patient_ref: int, exam_id: str, sensor: Sensor
) -> None:
    """The recording is committed, so its sender must hear of no failure here."""
    try:
        renew(engine, caller, patient_ref, exam_id, sensor)
    except Exception as error:
        log_failure(_log, "prediction failed", error)


def for_reading(
    engine: Engine, caller: Caller, patient_ref: int, exam_id: str, sensor: Sensor
) -> Prediction | MissingPrediction:
    """What a clinician has read stays as it was when the site changes its model."""
    try:
        return renew(engine, caller, patient_ref, exam_id, sensor, keep_older_model=True)
    except OperationalError:
        raise
    except Exception as error:
        log_failure(_log, "prediction failed", error)
        return _missing(sensor, _FAULT)


def _predict(
    engine: Engine, model: Model | None, patient_ref: int, exam: Sequence[Stored], sensor: Sensor
) -> Prediction | MissingPrediction:
    if model is None:
        return _missing(sensor, _NO_MODEL)
    if not is_current(model.card):
        return _missing(
            sensor,
            f"The active model, {model.id}, was fitted on another extractor version. "
            "An admin should train a new one.",
        )
    tasks = model.view.tasks
    read = {stored: read_take(engine, stored) for stored in exam if stored.task in tasks}
    takes = {stored: take for stored, (take, _) in read.items() if take}
    found = diagnose(model, list(takes.values()))
    if isinstance(found, str):
        return _missing(sensor, found)
    warnings = list(found.warnings)
    if any(stored.medication == "on" for stored in takes):
        warnings.append(_ON_MEDICATION)
    if has_seen(engine, model.id, patient_ref, (signature for _, signature in read.values())):
        warnings.append(_SEEN)
    return Prediction(
        target="diagnosis",
        sensor=sensor,
        label=found.label,
        likeliest=found.likeliest,
        probabilities=found.probabilities,
        model_id=model.id,
        top_features=list(found.top_features),
        warnings=warnings,
        recording_ids=[stored.id for stored in takes],
        predicted_at=datetime.now(UTC),
    )


def _missing(sensor: Sensor, reason: str) -> MissingPrediction:
    return MissingPrediction(target="diagnosis", sensor=sensor, reason=reason)
