"""How each measure changes from off medication to on."""

from collections import defaultdict
from datetime import timedelta

from pydantic import BaseModel, Field

from kinescore.ml.motion import MDS_UPDRS_ITEMS, Hand, Sensor, Task
from kinescore.ml.scoring.signal import significant
from kinescore.service.patients.findings import (
    Finding,
    comparison_note,
    finding,
    paired_measures,
    score_of,
    score_step,
    standing,
)
from kinescore.service.recordings.schemas import Recording

_FAR_APART = timedelta(days=90)
_ONE_SITTING = timedelta(hours=12)


class MeasureChange(BaseModel):
    off: float
    on: float
    change: float = Field(description="On minus off.")
    change_percent: float | None = Field(description="Of the value off. Null if that is 0.")


class StateChange(BaseModel):
    task: Task
    item: str
    hand: Hand
    sensor: Sensor
    off: Finding
    on: Finding
    days_apart: float
    score_change: int | None = Field(description="On minus off: below 0 is an improvement.")
    measures: dict[str, MeasureChange]
    note: str | None = Field(description="Why the change may not be the medication's.")


class MissingChange(BaseModel):
    task: Task
    hand: Hand
    sensor: Sensor
    reason: str


class MedicationResponse(BaseModel):
    patient_id: str
    changes: list[StateChange]
    missing: list[MissingChange] = Field(description="What was measured in one state at most.")


def compare_states(patient_id: str, recordings: list[Recording]) -> MedicationResponse:
    """`recordings` are each on or off. Only those of one task, hand and sensor are compared."""
    groups: dict[tuple[Task, Hand, Sensor], list[Recording]] = defaultdict(list)
    tasks = list(MDS_UPDRS_ITEMS)
    for r in sorted(recordings, key=lambda r: (tasks.index(r.task), r.hand, r.sensor)):
        groups[r.task, r.hand, r.sensor].append(r)

    response = MedicationResponse(patient_id=patient_id, changes=[], missing=[])
    for (task, hand, sensor), group in groups.items():
        states = {state: _usable(group, state) for state in ("off", "on")}
        if pair := _latest_pair(*states.values()):
            response.changes.append(_change(*pair))
        else:
            lacking = " or ".join(state for state, found in states.items() if not found)
            reason = f"No recording {lacking} medication has a grade or a measure."
            response.missing.append(
                MissingChange(task=task, hand=hand, sensor=sensor, reason=reason)
            )
    return response


def _usable(recordings: list[Recording], state: str) -> list[Recording]:
    """A camera's tremor recording has no grade, but it does have measures."""
    return [
        r
        for r in recordings
        if r.medication == state
        and (score_of(r) is not None or any(v is not None for v in r.assessment.measures.values()))
    ]


def _latest_pair(off: list[Recording], on: list[Recording]) -> tuple[Recording, Recording] | None:
    """The latest two that are each the other's nearest sitting in the other state.

    The latest of each could lie years apart, and the disease's progress would hide the response.
    """
    if not off or not on:
        return None
    pairs = [(start, _nearest(on, start)) for start in off]
    mutual = [(start, partner) for start, partner in pairs if _nearest(off, partner) is start]
    return max(
        mutual or pairs,
        key=lambda pair: (score_step(*pair) is not None, min(r.recorded_at for r in pair)),
    )


def _nearest(recordings: list[Recording], to: Recording) -> Recording:
    """Of several takes at one sitting, the one that the exam view shows."""
    nearest = min(recordings, key=lambda r: abs(r.recorded_at - to.recorded_at))
    takes = (
        r
        for r in recordings
        if r.exam_id == nearest.exam_id and abs(r.recorded_at - nearest.recorded_at) < _ONE_SITTING
    )
    return standing(takes) or nearest


def _change(off: Recording, on: Recording) -> StateChange:
    apart = abs(on.recorded_at - off.recorded_at)
    notes = [comparison_note(off, on)]
    if apart > _FAR_APART:
        notes.append(f"They are {apart.days} days apart, so the disease may have changed too.")
    return StateChange(
        task=off.task,
        item=MDS_UPDRS_ITEMS[off.task],
        hand=off.hand,
        sensor=off.sensor,
        off=finding(off),
        on=finding(on),
        days_apart=round(apart / timedelta(days=1), 2),
        score_change=score_step(off, on),
        measures={
            name: MeasureChange(
                off=before,
                on=after,
                change=significant(after - before),
                change_percent=round(100 * (after - before) / abs(before), 1) if before else None,
            )
            for name, (before, after) in paired_measures(off, on).items()
        },
        note=" ".join(filter(None, notes)) or None,
    )
