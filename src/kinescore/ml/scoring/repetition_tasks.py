"""Grades tapping, open-close and pronation. Each sensor gives a `Movement`; the rest is shared."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from kinescore.ml.features.bradykinesia import bout_features
from kinescore.ml.features.gyro_tapping import gyro_features
from kinescore.ml.features.inertial import inertial_features
from kinescore.ml.features.wrist_angle import wrist_angle_measures
from kinescore.ml.motion import (
    CycleTask,
    FingerGyroMotion,
    Floats,
    Hand,
    HandMotion,
    InertialMotion,
    Notice,
)
from kinescore.ml.scoring import quality
from kinescore.ml.scoring.case import Case
from kinescore.ml.scoring.cautions import cautions, fatigue_notices, gap_notices
from kinescore.ml.scoring.channels import check_sensor, dropped_notices, silent_notices
from kinescore.ml.scoring.criteria import grade_by_criteria
from kinescore.ml.scoring.measures import clinical_measures, judge_performance
from kinescore.ml.scoring.results import Outcome
from kinescore.ml.scoring.review import doubts
from kinescore.ml.scoring.signal import describe_signal
from kinescore.ml.signals import rotation
from kinescore.ml.signals.band_limited import native_rate_hz, resample_smoothly
from kinescore.ml.signals.hand_movement import analyse
from kinescore.ml.signals.movement import Movement
from kinescore.ml.signals.tracking import track

_MIN_DURATION_S = 1.0
_NO_GYROSCOPE = Notice(
    "no_gyroscope",
    "The forearm's turn cannot be measured from an accelerometer alone. Send the gyroscope too.",
)
_INDEX_ALONE = "The angle is the index finger's alone, so it reads too small."


def from_joints(case: Case, motion: HandMotion, task: CycleTask, hand: Hand) -> Outcome:
    tracked = track(motion)
    if tracked is None:
        return case.unscorable(quality.NO_HAND)
    if fault := quality.frame_rate_fault(tracked.frame_rate_hz):
        return case.unscorable(fault)
    movement = analyse(tracked, task, hand, motion.sensor, search=case.span_s is None)
    if movement is None:
        return case.unscorable(quality.MISSING_JOINTS)
    if fault := quality.movement_fault(movement):
        return case.unscorable(fault, describe_signal(movement, case.span_s))
    case = replace(case, features=bout_features(movement))
    inputs = wrist_angle_measures(movement) if case.model else {}
    return _grade(case, movement, tracked.frame_rate_hz, inputs)


def from_imu(case: Case, motion: InertialMotion) -> Outcome:
    time_s = motion.time_s
    case = replace(case, features=inertial_features(motion))
    if motion.rotation_deg_s is None:
        return case.unscorable(_NO_GYROSCOPE)
    if fault := quality.sampling_fault(time_s, _MIN_DURATION_S):
        return case.unscorable(fault)
    health = check_sensor("gyroscope", time_s, motion.rotation_deg_s)
    rates = resample_smoothly(time_s, motion.rotation_deg_s.T, rotation.RATE_HZ)
    movement = rotation.pronation(rates, search=case.span_s is None)
    return _grade_rotation(case.noting(health.notices), movement, time_s, health.fault)


def from_finger_gyros(case: Case, motion: FingerGyroMotion) -> Outcome:
    """The index finger does most of a tap, so a dead thumb sensor still leaves a doubtful grade."""
    time_s = motion.time_s
    if fault := quality.sampling_fault(time_s, _MIN_DURATION_S):
        return case.unscorable(fault)
    thumb = check_sensor("thumb gyroscope", time_s, motion.thumb_deg_s, if_dead=_INDEX_ALONE)
    index = check_sensor("index gyroscope", time_s, motion.index_deg_s)
    both = np.hstack([motion.thumb_deg_s, motion.index_deg_s]).T
    rates = resample_smoothly(time_s, both, rotation.RATE_HZ)
    movement = rotation.tapping(rates, search=case.span_s is None)
    case = replace(case, features=gyro_features(rates, movement))
    case = case.noting([*thumb.notices, *index.notices])
    if not (thumb.dead or index.dead):
        case = case.noting(silent_notices(rates))
    fault = index.fault or (None if thumb.dead else thumb.fault)
    return _grade_rotation(case, movement, time_s, fault)


def _grade_rotation(
    case: Case, movement: Movement, time_s: Floats, sensor_fault: Notice | None
) -> Outcome:
    case = case.noting(remarks=dropped_notices(time_s))
    if fault := sensor_fault or quality.angle_fault(movement) or quality.movement_fault(movement):
        return case.unscorable(fault, describe_signal(movement, case.span_s))
    return _grade(case, movement, native_rate_hz(time_s), {})


def _grade(
    case: Case, movement: Movement, frame_rate_hz: float, model_inputs: Mapping[str, float]
) -> Outcome:
    performance = judge_performance(movement)
    criteria = grade_by_criteria(performance)
    model = case.model
    prediction = model.predict(model_inputs) if model else None
    remarks = gap_notices(movement.traces.lost_share(movement.bout.samples), repeated=True)
    if model and case.sensor != model.card["fitted_on_sensor"]:
        message = (
            f"The model was fitted on {model.card['fitted_on_sensor']} recordings. It is applied "
            f"through scale-free measures, and is not validated on {case.sensor} recordings."
        )
        remarks.append(Notice("other_sensor", message))
    doubtful = [*cautions(movement, frame_rate_hz), *doubts(criteria.score, prediction)]
    if model is None:
        doubtful += fatigue_notices(movement, performance)
    start_s, end_s = movement.traces.time_s[movement.bout.samples][[0, -1]].round(3).tolist()
    signal = describe_signal(movement, case.span_s or (start_s, end_s), performance.pauses_s)
    measures = clinical_measures(movement, performance)
    return case.noting(doubtful, remarks).graded(criteria, measures, signal, prediction)
