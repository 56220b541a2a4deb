"""Grades rest, postural and kinetic tremor. Each sensor gives a `Reading`; the rest is shared."""

from dataclasses import replace

import numpy as np

from kinescore.ml.features.inertial import inertial_features
from kinescore.ml.features.profile import band_profile, turning_profile
from kinescore.ml.features.texture import palm_x_mm, texture_features
from kinescore.ml.motion import GRAVITY_M_S2, PALM, TIPS, Floats, HandMotion, InertialMotion, Notice
from kinescore.ml.scoring import quality
from kinescore.ml.scoring.case import Case
from kinescore.ml.scoring.cautions import gap_notices
from kinescore.ml.scoring.channels import check_sensor, dropped_notices
from kinescore.ml.scoring.measures import Measures
from kinescore.ml.scoring.results import Outcome
from kinescore.ml.scoring.tremor_criteria import (
    grade_of,
    grade_tremor,
    rate_cautions,
    tremor_cautions,
)
from kinescore.ml.scoring.tremor_measures import NOMINAL_PALM_CM, Reading, describe_tremor, read
from kinescore.ml.signals import shaking
from kinescore.ml.signals.anatomy import length
from kinescore.ml.signals.band_limited import native_rate_hz
from kinescore.ml.signals.selection import past_glimpses
from kinescore.ml.signals.tracking import TrackedHand, track_shaking

_MIN_DURATION_S = 3.0
_MIN_RATE_HZ = 16.0
_MIN_SEEN_SHARE = 0.4
_SPAN_SLACK = 0.05
_MAX_AMPLITUDE_CM = 60.0
# Fingertips are tracked less well than the palm, so one must shake clearly more to be preferred.
_TIP_RATIO = 1.25
# Fingers that swing this much further than the palm, and this far, may be tapping.
_FINGERS_ALONE_RATIO, _FINGERS_ALONE_CM = 5.0, 2.0
_PROFILED = ("amplitude_cm", "tremor_time_percent")
_TIP_NAMES = ("thumb", "index finger", "middle finger", "ring finger", "little finger")

_NO_SCALE = Notice(
    "no_absolute_scale",
    "Tremor is graded by its size in cm, and camera joints have no absolute scale or position, so "
    "they give only the frequency. A clinician should rate it, or record with an IMU or a Leap.",
)
_FINGERS_ALONE = Notice(
    "possible_other_task",
    "The fingers swing widely while the palm keeps still, as in tapping. Check the task.",
)
_ESTIMATED = Notice(
    "amplitude_estimated",
    "A gyroscope measures turning, not distance. The amplitude is an estimate that assumes a "
    f"lever arm of {shaking.LEVER_ARM_CM:g} cm, and movement with no turn is not seen.",
)


def from_joints(case: Case, motion: HandMotion) -> Outcome:
    tracked = track_shaking(motion)
    if tracked is None:
        return case.unscorable(quality.NO_HAND)
    if np.isnan(tracked.points[0, PALM]).any():
        return case.unscorable(quality.MISSING_JOINTS)
    if fault := quality.sampling_fault(tracked.time_s, _MIN_DURATION_S, _MIN_RATE_HZ):
        return case.unscorable(fault)
    if motion.in_mm:
        case = replace(case, features=texture_features(palm_x_mm(tracked)))
    points_mm = tracked.points if motion.in_mm else _nominal_mm(tracked)
    palm, *tips = (
        read(f"at the {name}", shaking.from_position(tracked.time_s, points_mm[:, joint]))
        for name, joint in (
            ("palm", PALM),
            *((f"tip of the {name}", tip) for name, tip in zip(_TIP_NAMES, TIPS, strict=True)),
        )
        if np.isfinite(points_mm[0, joint]).all()
    )
    reading = max(tips, key=lambda tip: tip.amplitude_cm, default=palm)
    if reading.amplitude_cm <= _TIP_RATIO * palm.amplitude_cm:
        reading = palm
    if reading.amplitude_cm > max(_FINGERS_ALONE_RATIO * palm.amplitude_cm, _FINGERS_ALONE_CM):
        case = case.noting([_FINGERS_ALONE])
    case = case.knowing(band_profile("hand", reading.shaking, native_rate_hz(tracked.time_s)))
    return _grade(case, reading, tracked.time_s, {})


def from_imu(case: Case, motion: InertialMotion) -> Outcome:
    """The accelerometer gives the size. The gyroscope checks it, or stands in for it."""
    case = replace(case, features=inertial_features(motion))
    all_times_s, motion = motion.time_s, motion.select(past_glimpses(motion.time_s))
    time_s = motion.time_s
    if fault := quality.sampling_fault(time_s, _MIN_DURATION_S, _MIN_RATE_HZ):
        return case.unscorable(fault)
    case = case.noting(remarks=dropped_notices(all_times_s))
    moved = turned = None
    if (acceleration := motion.acceleration_m_s2) is not None:
        health = check_sensor("accelerometer", time_s, acceleration)
        case, fault = case.noting(health.notices), health.fault
        # A coarse sensor at rest reads the same as a dead one, but only a live one reads gravity.
        if not fault or (health.dead and _is_gravity(acceleration[0])):
            source = "by the accelerometer, which does not see the fingers"
            moved = read(source, shaking.from_acceleration(time_s, acceleration))
            case = case.knowing(band_profile("acc", moved.shaking, native_rate_hz(time_s)))
    if (rotation := motion.rotation_deg_s) is not None:
        health = check_sensor("gyroscope", time_s, rotation)
        case, fault = case.noting(health.notices), fault or health.fault
        if not health.fault:
            source = "by the gyroscope, which does not see the fingers"
            turned = read(source, shaking.from_rotation(time_s, rotation))
            bands = band_profile("gyro", turned.shaking, native_rate_hz(time_s))
            case = case.knowing(bands | turning_profile(rotation))

    if turned is None:
        if moved is None:
            return case.unscorable(fault or quality.NO_MOVEMENT)
        return _grade(case, moved, time_s, {})
    turn_deg = round(float(np.degrees(turned.tremor.largest_cm / shaking.LEVER_ARM_CM)), 2)
    by_turn = grade_of(turned.amplitude_cm)
    if moved is None or grade_of(moved.amplitude_cm) == 0 < by_turn:
        # The lever arm cannot change a grade of 0 by much, and can change any other.
        case = case.noting([_ESTIMATED]) if by_turn else case.noting(remarks=[_ESTIMATED])
        return _grade(case, turned, time_s, {"rotation_deg": turn_deg})
    if by_turn > grade_of(moved.amplitude_cm):
        message = (
            f"The sensor also turns by {turn_deg:g}°. The hand beyond it may then swing by about "
            f"{turned.amplitude_cm:.1f} cm, which would be grade {by_turn}."
        )
        case = case.noting([Notice("larger_rotation", message)])
    return _grade(case, moved, time_s, {"rotation_deg": turn_deg})


def _grade(case: Case, reading: Reading, time_s: Floats, more: Measures) -> Outcome:
    lost = reading.lost_share
    if case.span_s:  # the caller says that the task fills it
        lost = max(lost, 1 - (1 - lost) * float(np.ptp(time_s) / np.ptp(case.span_s)) - _SPAN_SLACK)
    if lost > quality.MAX_LOST_SHARE or reading.tremor.seen.mean() < _MIN_SEEN_SHARE:
        return case.unscorable(quality.tracking_lost(lost, case.sensor))
    measures, signal = describe_tremor(reading, case.sensor, case.span_s)
    case = case.noting(rate_cautions(native_rate_hz(time_s)), gap_notices(lost, repeated=False))
    if case.sensor == "camera":
        return case.unscorable(_NO_SCALE, signal, measures)
    if reading.amplitude_cm > _MAX_AMPLITUDE_CM:
        return case.unscorable(quality.implausible(f"{reading.amplitude_cm:.0f} cm"), signal)
    criteria = grade_tremor(reading, measures["tremor_time_percent"])
    case = case.noting(tremor_cautions(reading, case.task))
    case = case.knowing({name: measures[name] for name in _PROFILED})
    case, prediction = case.ask_model(criteria)
    return case.graded(criteria, measures | more, signal, prediction)


def _nominal_mm(tracked: TrackedHand) -> Floats:
    """Camera joints, with the palm's own place: their running scale would make it wobble."""
    in_palms = tracked.points - tracked.points[:, [PALM]] + tracked.place_palms[:, None]
    return in_palms * (10 * NOMINAL_PALM_CM)


def _is_gravity(acceleration_m_s2: Floats) -> bool:
    return bool(abs(length(acceleration_m_s2) / GRAVITY_M_S2 - 1) < 0.05)
