"""Whether a patient's grades have risen, comparing only like with like."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

from kinescore.ml.motion import Hand, Task
from kinescore.service.patients.timeline import Point
from kinescore.service.recordings.schemas import Medication

# Nearer recordings show a day's variation, not the disease's course. Source: judgement.
MIN_INTERVAL = timedelta(days=14)
_ONE_SITTING = timedelta(hours=12)
# Two raters often differ by one grade. Source: judgement.
_MIN_GRADES = 2
_MIN_GRADES_AN_ITEM = 0.25
_PREFERRED_STATES: tuple[Medication, ...] = ("off", "unknown", "on")

Direction = Literal["higher", "lower", "mixed", "level"]


@dataclass(frozen=True)
class Step:
    """Two grades of one task and hand in one medication state. A rating stands over a grade."""

    earlier: Point
    later: Point

    @property
    def change(self) -> int:
        return (self.later.standing_score or 0) - (self.earlier.standing_score or 0)

    @property
    def doubtful(self) -> bool:
        return any(p.needs_review and p.rating is None for p in (self.earlier, self.later))

    @property
    def mixed(self) -> bool:
        """Whether one is a clinician's grade and the other the service's."""
        return (self.earlier.rating is None) != (self.later.rating is None)


@dataclass(frozen=True)
class Tally:
    higher: int
    lower: int
    same: int
    direction: Direction

    @classmethod
    def of(cls, changes: Sequence[int]) -> "Tally":
        up, down = sum(c for c in changes if c > 0), -sum(c for c in changes if c < 0)
        least = max(_MIN_GRADES, _MIN_GRADES_AN_ITEM * len(changes))
        direction: Direction = "level"
        if min(up, down) >= least or (max(up, down) >= least > abs(up - down)):
            direction = "mixed"
        elif abs(up - down) >= least:
            direction = "higher" if up > down else "lower"
        higher, lower = sum(c > 0 for c in changes), sum(c < 0 for c in changes)
        return cls(higher, lower, len(changes) - higher - lower, direction)


def steps(points: Iterable[Point], *, since: Literal["first", "previous"]) -> list[Step]:
    """For each task and hand, its latest grade against the first or the previous comparable one.

    `points` are oldest first. Of the states at the latest sitting, off is preferred. A task and
    hand whose latest sitting has nothing to be compared with is left out.
    """
    series: dict[tuple[Task, Hand], list[Point]] = defaultdict(list)
    for point in points:
        if point.standing_score is not None:
            series[point.task, point.hand].append(point)
    return [step for graded in series.values() if (step := _step(graded, since == "first"))]


def _step(graded: list[Point], from_first: bool) -> Step | None:
    sitting = [p for p in graded if graded[-1].recorded_at - p.recorded_at < _ONE_SITTING]
    latest = {point.medication: point for point in sitting}
    for state in _PREFERRED_STATES:
        if (later := latest.get(state)) is None:
            continue
        cutoff = later.recorded_at - MIN_INTERVAL
        earlier = [
            p
            for p in graded
            if p.medication == state and p.recorded_at <= cutoff and _alike(p, later)
        ]
        if earlier and from_first:
            # A retake stands over the take before it.
            earlier = [p for p in earlier if p.recorded_at - earlier[0].recorded_at < _ONE_SITTING]
        if earlier:
            return Step(earlier[-1], later)
    return None


def _alike(earlier: Point, later: Point) -> bool:
    """A change of model or sensor alone can move the service's grade."""
    if earlier.rating is not None or later.rating is not None:
        return True
    return (earlier.sensor, earlier.yardstick) == (later.sensor, later.yardstick)
