"""Grades one recording: motion in, assessment with its features and signal out."""

from dataclasses import replace

import numpy as np

from kinescore.ml.errors import InvalidRecordingError
from kinescore.ml.features.bradykinesia import bout_features, feature_names
from kinescore.ml.features.wrist_angle import wrist_angle_measures
from kinescore.ml.motion import MDS_UPDRS_ITEMS, Hand, HandMotion, Notice, Span, Task, checked_span
from kinescore.ml.scoring import quality
from kinescore.ml.scoring.cautions import cautions, gap_notices
from kinescore.ml.scoring.criteria import Criteria, grade_by_criteria
from kinescore.ml.scoring.measures import (
    blank_measures,
    clinical_measures,
    judge_performance,
    lead_unit,
)
from kinescore.ml.scoring.model import GradeModel
from kinescore.ml.scoring.results import EXTRACTOR_VERSION, Assessment, Outcome
from kinescore.ml.scoring.review import doubts
from kinescore.ml.scoring.signal import Signal, describe_signal, nullable
from kinescore.ml.signals.movement import Movement, analyse
from kinescore.ml.signals.tracking import track


def assess(
    motion: HandMotion, task: Task, hand: Hand, span_s: Span | None, model: GradeModel | None
) -> Outcome:
    """Without `span_s` the bout is found. Without `model` the criteria give the grade."""
    if span_s is not None:
        motion, span_s = _crop(motion, span_s)
    # A single frame has no rate, and no hand can be tracked in it.
    frame_interval_s = float(np.median(np.diff(motion.time_s))) if len(motion.time_s) > 1 else 1.0
    tracked = track(motion, frame_interval_s)
    if tracked is None:
        return unscorable(motion, task, span_s, model, quality.NO_HAND)
    # Some trackers write a frame for every tick, but find the hand in only some of them.
    frame_rate_hz = 1 / float(np.median(np.diff(tracked.time_s)))
    if fault := quality.frame_rate_fault(frame_rate_hz):
        return unscorable(motion, task, span_s, model, fault)
    movement = analyse(tracked, task, hand, in_mm=motion.in_mm, search=span_s is None)
    if movement is None:
        return unscorable(motion, task, span_s, model, quality.MISSING_JOINTS)
    if fault := quality.movement_fault(movement):
        outcome = unscorable(motion, task, span_s, model, fault)
        return replace(outcome, signal=describe_signal(movement, outcome.signal.units, span_s))
    reservations = [*motion.notices, *cautions(movement, frame_rate_hz)]
    return _grade(motion, movement, span_s or _bout_span_s(movement), model, reservations)


def unscorable(
    motion: HandMotion, task: Task, span_s: Span | None, model: GradeModel | None, reason: Notice
) -> Outcome:
    assessment = Assessment(
        status="unscorable",
        item=MDS_UPDRS_ITEMS[task],
        score=None,
        method="model" if model else "criteria",
        model_id=model.id if model else None,
        probabilities=None,
        model_inputs=None,
        needs_review=True,
        criteria=Criteria(None, (reason.message,)),
        measures=blank_measures(task),
        warnings=(reason, *motion.notices),
        span_s=span_s,
        extractor_version=EXTRACTOR_VERSION,
    )
    signal = Signal(lead_unit(task, in_mm=motion.in_mm), span_s)
    return Outcome(assessment, dict.fromkeys(feature_names(task)), signal)


def _grade(
    motion: HandMotion,
    movement: Movement,
    span_s: Span,
    model: GradeModel | None,
    reservations: list[Notice],
) -> Outcome:
    task = movement.task
    performance = judge_performance(movement)
    criteria = grade_by_criteria(performance)
    prediction = model.predict(wrist_angle_measures(movement)) if model else None
    doubtful = [*reservations, *doubts(criteria.score, prediction)]
    remarks = gap_notices(movement)
    if model and motion.sensor != model.card["fitted_on_sensor"]:
        message = (
            f"The model was fitted on {model.card['fitted_on_sensor']} recordings. It is applied "
            f"through scale-free measures, and is not validated on {motion.sensor} recordings."
        )
        remarks.append(Notice("other_sensor", message))
    assessment = Assessment(
        status="scored",
        item=MDS_UPDRS_ITEMS[task],
        score=prediction.score if prediction else criteria.score,
        method="model" if model else "criteria",
        model_id=model.id if model else None,
        probabilities=prediction.probabilities if prediction else None,
        model_inputs=prediction.inputs if prediction else None,
        needs_review=bool(doubtful),
        criteria=criteria,
        measures=clinical_measures(movement, performance),
        warnings=(*doubtful, *remarks),
        span_s=span_s,
        extractor_version=EXTRACTOR_VERSION,
    )
    features = dict(zip(feature_names(task), nullable(bout_features(movement)), strict=True))
    units = lead_unit(task, in_mm=motion.in_mm)
    signal = describe_signal(movement, units, span_s, performance.pauses_s)
    return Outcome(assessment, features, signal)


def _crop(motion: HandMotion, span_s: Span) -> tuple[HandMotion, Span]:
    start_s, end_s = checked_span(span_s)
    if start_s >= motion.duration_s:
        raise InvalidRecordingError(
            f"The span starts at {start_s:g} s but the recording lasts {motion.duration_s:.2f} s. "
            "span_s counts seconds from the first sample."
        )
    inside = (motion.time_s >= start_s - 1e-9) & (motion.time_s <= end_s + 1e-9)
    cropped = replace(motion, time_s=motion.time_s[inside], points=motion.points[inside])
    return cropped, (start_s, min(end_s, round(motion.duration_s, 3)))


def _bout_span_s(movement: Movement) -> Span:
    start_s, end_s = movement.patterns.time_s[movement.bout.samples][[0, -1]].round(3).tolist()
    return start_s, end_s
