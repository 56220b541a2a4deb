"""One recording on its way to a grade, and the two ways in which that can end."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from kinescore.ml.features.sets import feature_names
from kinescore.ml.motion import MDS_UPDRS_ITEMS, Floats, Notice, Sensor, Span, Task, is_tremor
from kinescore.ml.scoring.criteria import Criteria
from kinescore.ml.scoring.measures import Measures, blank_measures
from kinescore.ml.scoring.model import GradeModel, Prediction
from kinescore.ml.scoring.results import EXTRACTOR_VERSION, Assessment, Outcome
from kinescore.ml.scoring.signal import Signal, nullable
from kinescore.ml.scoring.tremor_measures import blank_tremor_measures, trace_unit
from kinescore.ml.signals.movement import lead_unit


@dataclass(frozen=True)
class Case:
    """What is known so far. Each of `doubts` marks a grade for review, and `remarks` do not."""

    sensor: Sensor
    task: Task
    span_s: Span | None
    model: GradeModel | None
    doubts: tuple[Notice, ...] = ()
    remarks: tuple[Notice, ...] = ()
    features: Floats | None = None

    def noting(self, doubts: Sequence[Notice] = (), remarks: Sequence[Notice] = ()) -> "Case":
        return replace(self, doubts=(*self.doubts, *doubts), remarks=(*self.remarks, *remarks))

    def unscorable(
        self, reason: Notice, signal: Signal | None = None, measures: Measures | None = None
    ) -> Outcome:
        task, sensor = self.task, self.sensor
        if is_tremor(task):
            blank, unit = blank_tremor_measures(), trace_unit(sensor)
        else:
            blank, unit = blank_measures(task, sensor), lead_unit(task, sensor)
        others = tuple(doubt for doubt in self.doubts if doubt != reason)
        return replace(self, doubts=(reason, *others)).graded(
            Criteria(None, (reason.message,)),
            blank | (measures or {}),
            signal or Signal(unit, self.span_s),
        )

    def graded(
        self,
        criteria: Criteria,
        measures: Measures,
        signal: Signal,
        prediction: Prediction | None = None,
    ) -> Outcome:
        assessment = Assessment(
            status="unscorable" if criteria.score is None else "scored",
            item=MDS_UPDRS_ITEMS[self.task],
            score=prediction.score if prediction else criteria.score,
            method="model" if self.model else "criteria",
            model_id=self.model.id if self.model else None,
            probabilities=prediction.probabilities if prediction else None,
            model_inputs=prediction.inputs if prediction else None,
            needs_review=bool(self.doubts),
            criteria=criteria,
            measures=measures,
            warnings=(*self.doubts, *self.remarks),
            span_s=signal.span_s,
            extractor_version=EXTRACTOR_VERSION,
        )
        names = feature_names(self.sensor, self.task)
        values = (None,) * len(names) if self.features is None else nullable(self.features)
        return Outcome(assessment, dict(zip(names, values, strict=True)), signal)
