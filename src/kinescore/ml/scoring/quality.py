"""Decides whether a recording can be judged at all."""

import numpy as np

from kinescore.ml.motion import Notice
from kinescore.ml.signals.bouts import MIN_CYCLES
from kinescore.ml.signals.extrema import TREMOR_HZ
from kinescore.ml.signals.movement import Movement

MIN_FRAME_RATE_HZ = 12.0
MAX_LOST_SHARE = 0.3
_MIN_SWINGS = 2.0
_SMALL_SHARE = 0.35
_APART_PALMS = 0.55
_MAX_RATE_HZ = 8.0
_MAX_JITTER_SHARE = 0.12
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
    lost = movement.patterns.lost_share(movement.bout.samples if enough else slice(None))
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


def _is_idle(movement: Movement) -> bool:
    """Whether the cycles are jitter or tremor, which must never be graded as the task."""
    cycles = movement.bout.cycles
    swing = cycles.upper_amplitude
    jitter = (movement.unfiltered_lead - movement.lead)[movement.bout.samples]
    if swing < _MIN_SWINGS * movement.min_swing or jitter.std() > _MAX_JITTER_SHARE * swing:
        return True
    if cycles.median_rate_hz > _MAX_RATE_HZ:
        return True
    if swing >= _SMALL_SHARE * movement.full_swing:
        return False
    if movement.task == "finger_tapping":
        return bool(np.median(movement.lead[cycles.end]) > _APART_PALMS * movement.palm_length)
    return cycles.median_rate_hz >= TREMOR_HZ
