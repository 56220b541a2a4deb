"""Measures how much a series of cycles shrinks, and from when."""

from dataclasses import dataclass

import numpy as np

from kinescore.ml.motion import Floats

_MAX_KNOTS = 24
_SUSTAINED_CYCLES = 3


@dataclass(frozen=True)
class Decrement:
    """`onset` is the 0-based index of the last cycle at full size."""

    percent: float
    onset: int


def fit_decrement(values: Floats) -> Decrement:
    """Least-squares fit of level, straight fall, level, to one value a cycle (two or more).

    The fit ends with the lowest sustained stretch, so a later recovery cannot hide the decrement.
    Its fall spans at least two cycles, and is not believed beyond what the last two reach, so one
    small last cycle is not a decrement.
    """
    window = min(max(_SUSTAINED_CYCLES, len(values) // 4), len(values))
    means = np.convolve(values, np.ones(window), mode="valid")
    drop = np.maximum.accumulate(means) - means
    values = values[: int(np.argmax(drop)) + window]
    count = len(values)
    if count <= _SUSTAINED_CYCLES or drop.max() <= 0:
        return Decrement(0.0, 0)

    knots = np.unique(np.linspace(0, count - 1, _MAX_KNOTS).round())
    starts, ends = (knots[side] for side in np.triu_indices(len(knots), 1))
    starts, ends = starts[starts < count - 2], ends[starts < count - 2]
    fallen = np.clip((np.arange(count) - starts[:, None]) / (ends - starts)[:, None], 0, 1)
    centred = fallen - fallen.mean(axis=1, keepdims=True)
    spread = (centred**2).sum(axis=1)
    fall = -(centred @ values) / spread
    best = int(np.argmax(fall * np.abs(fall) * spread))
    first_level = values.mean() + fall[best] * fallen[best].mean()

    # The second-lowest late value, carried on by one cycle of the fitted slope.
    late = np.sort(values[int(starts[best]) + 1 :])[1]
    reached = max(first_level - late, 0.0)
    believed = min(fall[best], reached * (1 + 1 / max(count - starts[best] - 2, 1)))
    return Decrement(float(np.clip(100 * believed / first_level, 0, 100)), int(starts[best]))
