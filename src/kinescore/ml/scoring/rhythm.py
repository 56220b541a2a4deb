"""Finds interruptions and freezes in the periods of a bout."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kinescore.ml.motion import Floats
from kinescore.ml.scoring.thresholds import INTERRUPTION_RATIO, INTERRUPTION_S

_NEIGHBOURS = 6
_FEWEST_NEIGHBOURS = 3


def pauses_s(periods_s: Floats) -> Floats:
    """For each period, the time by which it interrupts the rhythm; 0 if it does not.

    A period must be long against both the cycles before it and those after it, so a change of
    tempo is not an interruption. A NaN period is lost tracking, and is never one either.
    """
    padded = np.pad(periods_s, _NEIGHBOURS, constant_values=np.nan)
    windows = sliding_window_view(padded, _NEIGHBOURS)
    sides = np.stack([windows[: len(periods_s)], windows[_NEIGHBOURS + 1 :]])
    quickest_s = np.fmin.reduce(sides, axis=2)
    well_known = np.isfinite(sides).sum(axis=2) >= _FEWEST_NEIGHBOURS
    usual_s: Floats = np.where(
        well_known.any(axis=0),
        np.fmax(*np.where(well_known, quickest_s, np.nan)),
        np.fmin(quickest_s[0], quickest_s[1]),
    )
    extra_s = periods_s - usual_s
    interrupts = (periods_s > INTERRUPTION_RATIO * usual_s) & (extra_s >= INTERRUPTION_S)
    return np.where(interrupts, extra_s, 0.0)
