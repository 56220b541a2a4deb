"""Finds interruptions and freezes in a bout's rhythm."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kinescore.ml.motion import Floats, Mask
from kinescore.ml.scoring.thresholds import INTERRUPTION_RATIO, INTERRUPTION_S
from kinescore.ml.signals.cycles import Cycles
from kinescore.ml.signals.resampling import SAMPLING_RATE_HZ

_NEIGHBOURS = 8
_ABRUPT_RATIO = 1.25
_TEMPO_CYCLES = 3
_REPEATED_RATIO = 1.9


def pauses_s(cycles: Cycles) -> Floats:
    """For each of the n - 1 periods, the time by which it interrupts the rhythm; 0 if it does not.

    An interruption is long against the quickest period nearby, and starts and ends abruptly.
    Gradual slowing and a change of tempo are not interruptions.
    """
    periods_s = cycles.periods_s
    nearby = sliding_window_view(
        np.pad(periods_s, _NEIGHBOURS, constant_values=np.nan), 2 * _NEIGHBOURS + 1
    )
    quickest_s = np.fmin.reduce(nearby, axis=1)
    long = _exceeds(periods_s, quickest_s)
    halts = long & _in_a_halt(long, periods_s, quickest_s, cycles.strokes_s[1:])
    return np.where(halts, periods_s - quickest_s, _seen_beside_gaps_s(cycles, nearby))


def _exceeds(periods_s: Floats, usual_s: Floats) -> Mask:
    return (periods_s > INTERRUPTION_RATIO * usual_s) & (periods_s - usual_s >= INTERRUPTION_S)


def _in_a_halt(long: Mask, periods_s: Floats, quickest_s: Floats, strokes_s: Floats) -> Mask:
    """Judge each run of long periods. One that reaches an end of the bout is abrupt there."""
    if not long.any():
        return long
    before_s = np.concatenate([[np.nan], periods_s[:-1]])
    after_s = np.concatenate([periods_s[1:], [np.nan]])
    first = long & ~np.concatenate([[False], long[:-1]])
    last = long & ~np.concatenate([long[1:], [False]])
    run = np.maximum(np.cumsum(first) - 1, 0)
    gradual = (periods_s < _ABRUPT_RATIO * before_s)[first]
    gradual |= (periods_s < _ABRUPT_RATIO * after_s)[last]

    # Several long periods running are a slower tempo, unless the strokes keep their pace, and the
    # periods are far longer or the old rhythm stands on both sides.
    keeps_pace = strokes_s < np.median(strokes_s[~long]) * np.sqrt(periods_s / quickest_s)
    enclosed = np.isfinite(before_s[first] + after_s[last])
    clear = enclosed[run] | (periods_s > _REPEATED_RATIO * quickest_s)
    brief = np.bincount(run[long]) < _TEMPO_CYCLES
    # A halt also counts amid slow cycles, if it is long against those beside it.
    stands_out = _exceeds(periods_s, np.fmax(before_s, after_s))
    halts: Mask = stands_out | (~gradual[run] & (brief[run] | (keeps_pace & clear)))
    return halts


def _seen_beside_gaps_s(cycles: Cycles, nearby_s: Floats) -> Floats:
    """Lost tracking is never a halt, but a hand seen still around the gap is.

    The lost time is taken off, and a whole period for each cycle that the gap may have spoilt.
    """
    gaps = np.diff(cycles.gaps_before)
    known = np.isfinite(nearby_s)
    usual_s = np.where(known, nearby_s, 0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    spoilt = np.maximum(np.diff(cycles.ordinal) - 1, gaps)
    lost_s = np.diff(cycles.lost_before) / SAMPLING_RATE_HZ
    seen_s = np.diff(cycles.closed_s) - lost_s - spoilt * usual_s
    return np.where((gaps > 0) & (usual_s > 0) & _exceeds(seen_s, usual_s), seen_s - usual_s, 0.0)
