"""A grade with no training data: the worst of four criteria, each explained in plain words."""

from dataclasses import dataclass

import numpy as np

from kinescore.ml.scoring import thresholds as limits
from kinescore.ml.scoring.measures import Performance
from kinescore.ml.signals.bouts import REPETITIONS

_SLOWING = ("", "Slightly slow", "Mildly slow", "Moderately slow", "So slow that it is barely done")
_SMALL = ("", "Slightly small", "Small", "Very small", "So small that it is barely done")


@dataclass(frozen=True)
class Criteria:
    """`reasons` has the worst finding first."""

    score: int | None
    reasons: tuple[str, ...]


def grade_by_criteria(performance: Performance) -> Criteria:
    findings = [check(performance) for check in (_interruptions, _slowing, _decrement, _size)]
    findings.sort(key=lambda finding: -finding[0])
    reasons = tuple(f"{text} (grade {grade})." if grade else f"{text}." for grade, text in findings)
    return Criteria(findings[0][0], reasons)


def _interruptions(performance: Performance) -> tuple[int, str]:
    pauses_s = performance.pauses_s
    total = int(np.count_nonzero(pauses_s))
    if not total:
        return 0, "No interruptions"
    # The scale counts over ten repetitions, so a long bout is judged by its worst ten.
    worst = int(np.convolve(pauses_s > 0, np.ones(REPETITIONS)).max())
    text = f"{total} interruption{'s' if total > 1 else ''} of the rhythm"
    if pauses_s.max() >= limits.FREEZE_S:
        return 3, f"{text}, with a freeze of {pauses_s.max():.1f} s"
    if worst < total:
        text += f", at most {worst} in any ten repetitions"
    return sum(worst >= fewest for fewest in limits.INTERRUPTIONS_FOR_GRADE), text


def _slowing(performance: Performance) -> tuple[int, str]:
    rates_hz = limits.RATE_FOR_GRADE_HZ[performance.task]
    # Rounded first, so that the sentence never contradicts its own grade.
    rate_hz = round(performance.frequency_hz, 1)
    grade = sum(rate_hz < limit_hz for limit_hz in rates_hz)
    if not grade:
        return 0, f"No slowing: {rate_hz} repetitions a second"
    return grade, (
        f"{_SLOWING[grade]}: {rate_hz} repetitions a second, where {rates_hz[0]} or more is normal"
    )


def _decrement(performance: Performance) -> tuple[int, str]:
    decrement = performance.decrement
    depth = sum(decrement.percent >= least for least in limits.DECREMENT_FOR_GRADE_PERCENT)
    if not depth:
        return 0, "The amplitude holds up"
    onset = decrement.onset / (performance.cycles - 1)
    if onset < limits.DECREMENT_EARLY:
        timing, when = 3, "from the start"
    elif onset < limits.DECREMENT_HALFWAY:
        timing, when = 2, "from about halfway"
    else:
        timing, when = 1, "near the end"
    return min(timing, depth), f"The amplitude shrinks by {decrement.percent:.0f}% {when}"


def _size(performance: Performance) -> tuple[int, str]:
    share = performance.amplitude_share
    grade = sum(share < limit for limit in limits.AMPLITUDE_FOR_GRADE)
    if not grade:
        return 0, "The movement is not small"
    return grade, f"{_SMALL[grade]}: {share:.0%} of a wide movement"
