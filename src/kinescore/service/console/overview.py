"""The first screen of a patient's page: is it getting worse, and does the medication help?"""

from dataclasses import dataclass

from markupsafe import Markup

from kinescore.ml.motion import MDS_UPDRS_ITEMS, Task
from kinescore.service.console.charts.history import TimeAxis, item_charts
from kinescore.service.console.words import day
from kinescore.service.patients.medication import StateChange
from kinescore.service.patients.timeline import Point
from kinescore.service.patients.trend import MIN_INTERVAL, Direction, Step, Tally, steps

_COURSE: dict[Direction, str] = {
    "higher": "Worse: grades have risen",
    "lower": "Better: grades have fallen",
    "mixed": "Mixed: some grades have risen, and some fallen",
    "level": "No clear change in grades",
}
_RESPONSE: dict[Direction, str] = {
    "higher": "Worse: grades are higher on medication",
    "lower": "Better: grades are lower on medication",
    "mixed": "Mixed: some grades are lower, and some higher",
    "level": "No clear difference on medication",
}
_DOUBTFUL = "need", "review"
_UNKNOWN = "Not enough to tell"


@dataclass(frozen=True)
class Answer:
    headline: str
    direction: Direction | None
    details: list[str]
    cautions: list[str]


@dataclass(frozen=True)
class Item:
    task: Task
    steps: list[Step]
    changes: list[StateChange]
    charts: list[Markup]


@dataclass(frozen=True)
class Overview:
    course: Answer
    response: Answer
    items: list[Item]
    unrecorded: list[Task]


def overview(points: list[Point], changes: list[StateChange]) -> Overview | None:
    if not points:
        return None
    axis, since_first = TimeAxis.of(points), steps(points, since="first")
    by_task = {task: [p for p in points if p.task == task] for task in MDS_UPDRS_ITEMS}
    changes = _one_for_each_hand(changes)
    items = [
        Item(
            task,
            sorted((s for s in since_first if s.later.task == task), key=lambda s: s.later.hand),
            [change for change in changes if change.task == task],
            item_charts(task, own, axis),
        )
        for task, own in by_task.items()
        if own
    ]
    unrecorded = [task for task, own in by_task.items() if not own]
    return Overview(_course(points, since_first), _response(changes), items, unrecorded)


def _one_for_each_hand(changes: list[StateChange]) -> list[StateChange]:
    """The latest, where two sensors each give one."""
    graded = (change for change in changes if change.score_change is not None)
    latest = {(c.task, c.hand): c for c in sorted(graded, key=lambda c: c.on.recorded_at)}
    return [latest[key] for key in sorted(latest)]


def _course(points: list[Point], since_first: list[Step]) -> Answer:
    if not since_first:
        need = (
            f"It takes two visits {MIN_INTERVAL.days} days or more apart, in one medication state, "
            "and either a rating of one, or the same model and sensor for both."
        )
        return Answer(_UNKNOWN, None, [need], [])
    tally = Tally.of([step.change for step in since_first])
    details = [f"{_period(since_first)}: {_counted(tally)}."]
    recent = steps(points, since="previous")
    if [step.earlier.id for step in recent] != [step.earlier.id for step in since_first]:
        lately = Tally.of([step.change for step in recent])
        details.append(f"Since the visit before: {_counted(lately)}.")
    cautions = _of_the_pairs(
        (sum(step.doubtful for step in since_first), *_DOUBTFUL),
        (sum(step.mixed for step in since_first), "set", "a rating against the service's grade"),
    )
    graded = {(p.task, p.hand) for p in points if p.standing_score is not None}
    if left_out := len(graded) - len(since_first):
        cautions.append(f"{left_out} more had nothing alike to be compared with.")
    return Answer(_COURSE[tally.direction], tally.direction, details, cautions)


def _response(changes: list[StateChange]) -> Answer:
    if not changes:
        need = "It takes one task, hand and sensor graded both off and on medication."
        return Answer(_UNKNOWN, None, [need], [])
    tally = Tally.of([change.score_change or 0 for change in changes])
    dates = [found.recorded_at for change in changes for found in (change.off, change.on)]
    when = " to ".join(dict.fromkeys(day(at) for at in (min(dates), max(dates))))
    doubtful = sum(change.off.needs_review or change.on.needs_review for change in changes)
    cautions = _of_the_pairs((doubtful, *_DOUBTFUL))
    if notes := [change.note for change in changes if change.note]:
        cautions.append(f"{len(notes)} may mislead. {notes[0]}")
    details = [f"On against off, {when}: {_counted(tally)}."]
    return Answer(_RESPONSE[tally.direction], tally.direction, details, cautions)


def _period(found: list[Step]) -> str:
    first = min(step.earlier.local_time for step in found)
    return f"{day(first)} to {day(max(step.later.local_time for step in found))}"


def _counted(tally: Tally) -> str:
    return f"{tally.higher} higher, {tally.lower} lower, {tally.same} the same"


def _of_the_pairs(*counts: tuple[int, str, str]) -> list[str]:
    """Each count comes with its verb, in the plural, and the rest of its clause."""
    clauses = [f"{n} {verb}{'s' * (n == 1)} {rest}" for n, verb, rest in counts if n]
    return [f"Of the pairs, {' and '.join(clauses)}."] if clauses else []
