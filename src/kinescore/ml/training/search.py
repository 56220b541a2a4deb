"""Chooses and calibrates a candidate, using only the examples that it is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from kinescore.ml.motion import Floats, Indices
from kinescore.ml.scoring.views import View
from kinescore.ml.training.candidate import Candidate
from kinescore.ml.training.dataset import Dataset
from kinescore.ml.training.fitted import Fitted, Fold
from kinescore.ml.training.folds import patient_folds

INNER_FOLDS = {"quick": 3, "full": 5}
_SHARPNESS = (0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 3.0)

Report = Callable[[float], None]


@dataclass(frozen=True)
class Trial:
    """A candidate, calibrated. `losses` has each patient's share of its least mean loss."""

    recipe: str
    view: View
    candidate: Candidate
    sharpness: float
    losses: Floats
    balanced_accuracy: float

    @property
    def loss(self) -> float:
        return float(self.losses.sum())

    @property
    def settings(self) -> dict[str, Any]:
        unit = "window_samples" if self.view.kind == "texture_windows" else "window_s"
        return {**self.candidate.settings, **({unit: self.view.window} if self.view.window else {})}


@dataclass(frozen=True)
class Found:
    fitted: Fitted
    chosen: Trial
    trials: Sequence[Trial]


def recipe_module(name: str) -> Any:
    return import_module(f"kinescore.ml.training.recipes.{name}")


def search(data: Dataset, examples: Indices, report: Report) -> Found:
    """Compare every candidate on folds by patient, and fit the best on all of `examples`."""
    recipes, trials = data.plan.views(), []
    steps = len(data.tables) + 1 / INNER_FOLDS[data.plan.effort]
    for step, view in enumerate(data.tables):
        part = partial(lambda step, done: report((step + done) / steps), step)
        trials += _try_view(data, examples, view, recipes[view], part)
    chosen = _choose(trials)
    fold = Fold(data, chosen.view, examples, lambda: report(len(data.tables) / steps))
    return Found(replace(fold.fit(chosen.candidate), sharpness=chosen.sharpness), chosen, trials)


def _try_view(
    data: Dataset, examples: Indices, view: View, recipe: str, report: Report
) -> list[Trial]:
    plan, labels = data.plan, data.labels[examples]
    candidates: list[Candidate] = recipe_module(recipe).candidates(plan)
    splits = patient_folds(labels, data.patients[examples], INNER_FOLDS[plan.effort], plan.seed)
    given = np.empty((len(candidates), len(_SHARPNESS), len(examples), len(data.classes)))
    for number, (fitting, held) in enumerate(splits):
        pulse = partial(report, number / len(splits))
        fold = Fold(data, view, examples[fitting], pulse)
        table = data.tables[view].of(examples[held])
        prepared = fold.preparation.apply(table.values)
        for at, candidate in enumerate(candidates):
            pulse()
            fitted = fold.fit(candidate)
            evidence = fitted.evidence(prepared)
            for step, sharpness in enumerate(_SHARPNESS):
                by_row = replace(fitted, sharpness=sharpness).calibrated(evidence)
                given[at, step, held] = table.pooled(by_row, examples[held], fitted.prior)

    balance = 1 / np.bincount(labels)[labels]
    weights = np.ones(len(labels)) if data.ordinal else balance
    losses = _losses(given, labels, ordinal=data.ordinal) * weights / weights.sum()
    owner = np.unique(data.patients[examples], return_inverse=True)[1]
    trials = []
    for at, candidate in enumerate(candidates):
        by_patient = np.array([np.bincount(owner, row) for row in losses[at]], dtype=np.float64)
        step = best = int(by_patient.sum(axis=1).argmin())
        if not data.ordinal:
            # The mildest that is not clearly worse: overconfidence is the costlier mistake.
            step = next(s for s, row in enumerate(by_patient) if not _beats(by_patient[best], row))
        right = float(np.average(given[at, step].argmax(axis=1) == labels, weights=balance))
        trials.append(Trial(recipe, view, candidate, _SHARPNESS[step], by_patient[best], right))
    return trials


def _losses(given: Floats, labels: Indices, *, ordinal: bool) -> Floats:
    """The Brier score; for grades the ranked one, which counts how far off an answer is."""
    errors = given - np.eye(given.shape[-1])[labels]
    losses: Floats = ((errors.cumsum(axis=-1) if ordinal else errors) ** 2).sum(axis=-1)
    return losses


def _choose(trials: Sequence[Trial]) -> Trial:
    """On tens of patients the least loss is often luck, so a compact model is the default."""
    compact = [trial for trial in trials if trial.recipe == "compact"]
    if not compact:
        return min(trials, key=lambda trial: trial.loss)
    return _unless_beaten(_unless_beaten(compact[0], compact), trials[len(compact) :])


def _unless_beaten(default: Trial, rivals: Sequence[Trial]) -> Trial:
    best = min(rivals, key=lambda trial: trial.loss, default=default)
    return best if _beats(best.losses, default.losses) else default


def _beats(losses: Floats, other_losses: Floats) -> bool:
    """By more than one standard error over patients."""
    gains = other_losses - losses
    return bool(gains.sum() > gains.std() * np.sqrt(len(gains)))
