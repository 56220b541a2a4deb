"""Runs the signal steps in order: joints to patterns, cycles and the bout."""

from dataclasses import dataclass

import numpy as np

from kinescore.ml.motion import TIPS, Floats, Hand, Indices, Task
from kinescore.ml.signals.bouts import Bout, find_bout, whole_bout
from kinescore.ml.signals.cycles import measure_cycles
from kinescore.ml.signals.extrema import find_extrema
from kinescore.ml.signals.filters import low_pass
from kinescore.ml.signals.patterns import movement_patterns, pattern_names
from kinescore.ml.signals.resampling import Traces, resample
from kinescore.ml.signals.tracking import TrackedHand

# A wide movement of each task, in palm lengths or degrees. It only sets the scale of the limits.
_FULL_SWING: dict[Task, float] = {
    "finger_tapping": 1.25,
    "hand_open_close": 0.6,
    "pronation_supination": 120.0,
}
# The smallest swing that stands out from tracking jitter, as a share of a full one.
_MIN_SWING_LEAP = 0.04
_MIN_SWING_CAMERA = 0.08


@dataclass(frozen=True)
class Movement:
    """A task's signals at 50 Hz.

    `filtered` is the 31 patterns low-passed. `lead` is the trace that a clinician reads: the
    thumb-index distance, the mean palm-fingertip distance, or the roll. `palm_length` is in
    the unit of the distances, and the two swings are in the unit of `lead`.
    """

    task: Task
    patterns: Traces
    filtered: Floats
    lead: Floats
    unfiltered_lead: Floats
    palm_length: float
    full_swing: float
    min_swing: float
    in_mm: bool
    tremor_peaks: Indices
    bout: Bout

    def other_finger_tasks(self) -> list[Floats]:
        """The lead signals of tapping and open-close, bar this task's own, in full swings."""
        row = pattern_names(self.task).index
        leads: dict[Task, Floats] = {
            "finger_tapping": self.filtered[row("Thumb2Index")],
            "hand_open_close": self.filtered[row("Palm2Thumb") : row("Palm2Little") + 1].mean(
                axis=0
            ),
        }
        return [
            lead / (_FULL_SWING[task] * self.palm_length)
            for task, lead in leads.items()
            if task != self.task
        ]


def analyse(
    tracked: TrackedHand, task: Task, hand: Hand, *, in_mm: bool, search: bool
) -> Movement | None:
    """None if the lead signal's joints are missing. With `search`, the bout has to be found."""
    native = movement_patterns(tracked.points, task, hand)
    if np.isnan(native[0]).any():
        return None
    # Patterns first, then resampling: interpolating the joints of a turning hand shrinks it.
    patterns = resample(tracked.time_s, native)
    filtered = low_pass(patterns.values)
    summed = len(TIPS) if task == "hand_open_close" else 1
    lead = filtered[0] / summed

    full_swing = _FULL_SWING[task] * (1 if task == "pronation_supination" else tracked.palm_length)
    min_swing = full_swing * (_MIN_SWING_LEAP if in_mm else _MIN_SWING_CAMERA)
    extrema = find_extrema(lead, min_swing, must_close=task == "finger_tapping")
    cycles = measure_cycles(lead, patterns.tracked, extrema.peaks, extrema.valleys)
    frames = np.searchsorted(tracked.time_s[:-1], patterns.time_s[cycles.peak])
    bout = find_bout(cycles, tracked.place_palms[frames]) if search else whole_bout(cycles)
    return Movement(
        task=task,
        patterns=patterns,
        filtered=filtered,
        lead=lead,
        unfiltered_lead=patterns.values[0] / summed,
        palm_length=tracked.palm_length,
        full_swing=full_swing,
        min_swing=min_swing,
        in_mm=in_mm,
        tremor_peaks=extrema.tremor_peaks,
        bout=bout,
    )
