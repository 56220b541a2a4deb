"""The trace and cycles behind a grade, ready to plot."""

from dataclasses import dataclass

import numpy as np

from kinescore.ml.motion import Floats, Span
from kinescore.ml.scoring.thresholds import FREEZE_S
from kinescore.ml.signals.movement import Movement


@dataclass(frozen=True)
class Cycle:
    """One repetition. `amplitude` is in the signal's `units`."""

    start_s: float
    peak_s: float
    end_s: float
    amplitude: float


@dataclass(frozen=True)
class Interruption:
    """The time between two closings that came late, and by how much (`pause_s`)."""

    start_s: float
    end_s: float
    pause_s: float
    freeze: bool


@dataclass(frozen=True)
class Spectrum:
    """Displacement's power spectral density, summed over the axes, in `units`."""

    units: str
    frequency_hz: tuple[float, ...]
    density: tuple[float, ...]


@dataclass(frozen=True)
class Signal:
    """The task's trace, null where the hand was lost. Times count from the first sample.

    `units` is `mm`, `cm`, `palms` (palm lengths) or `deg`. `span_s` is the part that was judged.
    A repeated movement has `cycles` and `interruptions`. A tremor task has a `spectrum`, and
    `tremor_spans_s`: the times with tremor.
    """

    units: str
    span_s: Span | None = None
    time_s: tuple[float, ...] = ()
    values: tuple[float | None, ...] = ()
    cycles: tuple[Cycle, ...] = ()
    interruptions: tuple[Interruption, ...] = ()
    spectrum: Spectrum | None = None
    tremor_spans_s: tuple[Span, ...] = ()


def describe_signal(
    movement: Movement, span_s: Span | None, pauses_s: Floats | None = None
) -> Signal:
    time_s = movement.traces.time_s.round(3)
    cycles, samples = movement.bout.cycles, movement.bout.samples
    marks = np.clip([cycles.start, cycles.peak, cycles.end], samples.start, samples.stop - 1)
    rows = np.vstack([time_s[marks], cycles.amplitude.round(3)]).T.tolist()
    return Signal(
        units=movement.unit,
        span_s=span_s,
        time_s=tuple(time_s.tolist()),
        values=nullable(np.where(movement.traces.tracked, movement.lead.round(3), np.nan)),
        cycles=tuple(Cycle(*row) for row in rows),
        interruptions=() if pauses_s is None else _interruptions(movement, pauses_s),
    )


def nullable(values: Floats) -> tuple[float | None, ...]:
    """Python floats, with None for what JSON cannot hold."""
    boxed = values.astype(object)
    boxed[~np.isfinite(values)] = None
    return tuple(boxed.tolist())


def significant(value: float) -> float:
    """Four figures, for a value whose size varies too much for a fixed rounding."""
    return float(f"{value:.4g}")


def _interruptions(movement: Movement, pauses_s: Floats) -> tuple[Interruption, ...]:
    closed_s = (movement.traces.time_s[0] + movement.bout.cycles.closed_s).round(3).tolist()
    return tuple(
        Interruption(
            closed_s[at],
            closed_s[at + 1],
            round(float(pauses_s[at]), 2),
            freeze=bool(pauses_s[at] >= FREEZE_S),
        )
        for at in np.flatnonzero(pauses_s)
    )
