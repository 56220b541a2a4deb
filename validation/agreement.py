"""How well grades agree with clinicians' grades."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.metrics import confusion_matrix

GRADES = [0, 1, 2, 3, 4]
_RESAMPLES = 2000

Grades = NDArray[np.int_]


def agreement(true: Grades, given: Grades) -> dict[str, float]:
    """`accuracy` is exact agreement, and `kappa` has quadratic weights."""
    error = np.abs(true - given)
    recalls = [np.mean(given[true == grade] == grade) for grade in np.unique(true)]
    by_chance = true.var() + given.var() + (true.mean() - given.mean()) ** 2
    figures = {
        "mae": error.mean(),
        "accuracy": np.mean(error == 0),
        "within_one": np.mean(error <= 1),
        "balanced_accuracy": np.mean(recalls),
        "kappa": 1 - np.mean(error**2) / by_chance if by_chance else 1.0,
    }
    return {name: round(float(value), 3) + 0.0 for name, value in figures.items()}


def intervals(true: Grades, given: Grades, patients: NDArray[Any]) -> dict[str, list[float]]:
    """95% intervals from resampling whole patients, since one patient's hands are alike."""
    rng = np.random.default_rng(42)
    rows = [np.flatnonzero(patients == patient) for patient in np.unique(patients)]
    draws = []
    for _ in range(_RESAMPLES):
        picked = np.concatenate([rows[at] for at in rng.integers(len(rows), size=len(rows))])
        draws.append(agreement(true[picked], given[picked]))
    return {
        name: np.percentile([draw[name] for draw in draws], [2.5, 97.5]).round(3).tolist()
        for name in draws[0]
    }


def confusion(true: Grades, given: Grades) -> list[list[int]]:
    """Rows are the clinicians' grades."""
    rows: list[list[int]] = confusion_matrix(true, given, labels=GRADES).tolist()
    return rows
