"""Decides whether a recording can be judged, and what its reader should be warned of."""

import numpy as np

from kinescore.ml.motion import Notice
from kinescore.ml.signals.bouts import MIN_CYCLES, REPETITIONS
from kinescore.ml.signals.movement import Movement

MIN_FRAME_RATE_HZ = 12.0
MAX_LOST_SHARE = 0.3
_GOOD_FRAME_RATE_HZ = 23.0
_FULL_BOUT_CYCLES = REPETITIONS - 2  # the first and last are often only partly in view
_MIN_SWINGS = 2.0
_SMALL_SHARE = 0.35
_APART_PALMS = 0.55
_MAX_RATE_HZ = 8.0
_TREMOR_HZ = 3.5
_MAX_JITTER_SHARE = 0.12
_RANDOM_PERIOD_RATIO = 1.4
_RATE_IT = "If the patient could not do the task, a clinician should rate it."

NO_HAND = Notice(
    "no_hand",
    f"No hand was tracked. Keep it in the sensor's view, and record again. {_RATE_IT}",
)
MISSING_JOINTS = Notice(
    "missing_joints", "The recording lacks the fingertips that this task is measured from."
)
_NO_MOVEMENT = Notice(
    "no_movement",
    "The hand is idle, or moves no more than tremor or tracking jitter would move it. "
    f"Check the task and the span. {_RATE_IT}",
)
# With any of these, a clinician should look before trusting the grade.
DOUBTFUL = frozenset(
    {
        "side_mismatch",
        "several_attempts",
        "few_cycles",
        "low_frame_rate",
        "possible_tremor",
        "no_steady_rhythm",
    }
)


def frame_rate_fault(frame_rate_hz: float) -> Notice | None:
    if frame_rate_hz >= MIN_FRAME_RATE_HZ:
        return None
    return Notice(
        "low_frame_rate",
        f"{frame_rate_hz:.3g} frames a second cannot follow the movement. "
        f"Record at 30 or more; the least is {MIN_FRAME_RATE_HZ:.0f}.",
    )


def movement_fault(movement: Movement) -> Notice | None:
    """Why the movement cannot be judged; None if it can."""
    cycles = movement.bout.cycles
    enough = np.isfinite(cycles.periods_s).sum() >= MIN_CYCLES - 1
    lost = _lost_share(movement, movement.bout.samples if enough else slice(None))
    if lost > MAX_LOST_SHARE or (not enough and len(cycles) >= MIN_CYCLES):
        return Notice(
            "tracking_lost",
            f"The hand was lost too often to judge ({lost:.0%} of the time). "
            "Keep it in the sensor's view, and record again.",
        )
    if not len(cycles):
        return _NO_MOVEMENT
    if not enough:
        return Notice(
            "too_few_cycles",
            f"Only {len(cycles)} of the {MIN_CYCLES} repetitions needed for a grade were found. "
            f"Check the task and the span. {_RATE_IT}",
        )
    return _NO_MOVEMENT if _is_idle(movement) else None


def cautions(movement: Movement, frame_rate_hz: float) -> list[Notice]:
    """Warnings for a movement that can be judged."""
    bout = movement.bout
    found = []
    if lost := _lost_share(movement, bout.samples):
        message = (
            f"The hand was lost for {lost:.1%} of the task. Repetitions in that time are not "
            "counted, and the gaps are not taken for interruptions."
        )
        found.append(Notice("tracking_gaps", message))
    if len(bout.cycles) < _FULL_BOUT_CYCLES:
        message = f"Only {len(bout.cycles)} repetitions were found; the scale asks for ten."
        found.append(Notice("few_cycles", message))
    if bout.other_attempts:
        message = (
            f"The recording holds {bout.other_attempts + 1} runs of movement, and the one with the "
            "most was graded. To grade another, or if the stop was a freeze, send span_s."
        )
        found.append(Notice("several_attempts", message))
    if _is_small(movement) and _rate_hz(movement) >= _TREMOR_HZ:
        message = "The movement is small and fast, as a tremor would be. Check that it is the task."
        found.append(Notice("possible_tremor", message))
    if _is_arrhythmic(movement):
        message = (
            "The movement has no steady rhythm, as when the tracking jitters. Check the trace."
        )
        found.append(Notice("no_steady_rhythm", message))
    if frame_rate_hz < _GOOD_FRAME_RATE_HZ:
        message = f"At {frame_rate_hz:.0f} frames a second, fast movements look smaller and slower."
        found.append(Notice("low_frame_rate", message))
    return found


def _lost_share(movement: Movement, samples: slice) -> float:
    return float(np.mean(~movement.patterns.tracked[samples]))


def _is_idle(movement: Movement) -> bool:
    """Whether the cycles are jitter or tremor, which must never be graded as the task."""
    swing = _swing(movement)
    jitter = (movement.unfiltered_lead - movement.lead)[movement.bout.samples]
    if swing < _MIN_SWINGS * movement.min_swing or jitter.std() > _MAX_JITTER_SHARE * swing:
        return True
    if _rate_hz(movement) > _MAX_RATE_HZ:
        return True
    if not _is_small(movement):
        return False
    if movement.task == "finger_tapping":
        closest = np.median(movement.lead[movement.bout.cycles.end])
        return bool(closest > _APART_PALMS * movement.palm_length)
    return _rate_hz(movement) >= _TREMOR_HZ


def _is_arrhythmic(movement: Movement) -> bool:
    """Whether most periods are unlike the one before."""
    changes = np.abs(np.diff(np.log(movement.bout.cycles.periods_s)))
    return bool((changes > np.log(_RANDOM_PERIOD_RATIO)).sum() * 2 > np.isfinite(changes).sum())


def _swing(movement: Movement) -> float:
    """The upper quartile, so that a bout which fades is judged by its better part."""
    return float(np.quantile(movement.bout.cycles.amplitude, 0.75))


def _is_small(movement: Movement) -> bool:
    return _swing(movement) < _SMALL_SHARE * movement.full_swing


def _rate_hz(movement: Movement) -> float:
    return float(1 / np.nanmedian(movement.bout.cycles.periods_s))
