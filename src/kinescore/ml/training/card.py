"""The model card: what was fitted, on what, and where it may fail."""

from collections import Counter
from importlib.metadata import version
from typing import Any

import numpy as np
from sklearn.calibration import CalibratedClassifierCV
from sklearn.neighbors import KNeighborsClassifier

from kinescore.ml.scoring.results import EXTRACTOR_VERSION
from kinescore.ml.scoring.signal import significant
from kinescore.ml.scoring.views import View
from kinescore.ml.training.candidate import anova
from kinescore.ml.training.dataset import Dataset, Table
from kinescore.ml.training.fitted import Fitted
from kinescore.ml.training.metrics import rounded
from kinescore.ml.training.requirements import MIN_PATIENTS_A_CLASS
from kinescore.ml.training.search import INNER_FOLDS, Found, recipe_module

_LIBRARIES = ("kinescore", "numpy", "scikit-learn", "optuna", "skl2onnx", "onnxruntime")
_FEW_PATIENTS = 50


def describe(data: Dataset, found: Found) -> dict[str, Any]:
    """All of the card but its id, its figures and its inputs."""
    plan, fitted, chosen = data.plan, found.fitted, found.chosen
    view = fitted.view
    subject = f"{view.tasks[0]} grade" if data.ordinal else f"diagnosis ({', '.join(data.classes)})"
    holds_rows = isinstance(fitted.choice.classifier, KNeighborsClassifier | CalibratedClassifierCV)
    return {
        "name": f"{plan.sensor} {subject}",
        "target": plan.target,
        "task": view.tasks[0] if len(view.tasks) == 1 else None,
        "sensors": [plan.sensor],
        "fitted_on_sensor": plan.sensor,
        "classes": list(data.classes),
        "extractor_version": EXTRACTOR_VERSION,
        "recipe": chosen.recipe,
        "requested_recipe": plan.recipe,
        "effort": plan.effort,
        "seed": plan.seed,
        "description": recipe_module(chosen.recipe).DESCRIPTION,
        "settings": {**chosen.settings, **fitted.choice.tuned, "sharpness": chosen.sharpness},
        "view": {"kind": view.kind, "tasks": list(view.tasks), "window": view.window},
        "holds_training_rows": holds_rows,
        "data": _counts(data, view),
        "limits": _limits(data, fitted, holds_rows=holds_rows),
        "versions": {name: version(name) for name in _LIBRARIES},
    }


def search_table(data: Dataset, found: Found) -> dict[str, Any]:
    return {
        "method": (
            f"{INNER_FOLDS[data.plan.effort]} folds by patient; a lower loss is better. These "
            "chose the model, so they flatter it. Quote `evaluation` instead."
        ),
        "candidates": [
            {
                "recipe": trial.recipe,
                **trial.settings,
                "loss": round(trial.loss, 4),
                "balanced_accuracy": rounded(trial.balanced_accuracy),
                "chosen": trial is found.chosen,
            }
            for trial in found.trials
        ],
    }


def selected_features(data: Dataset, fitted: Fitted) -> list[dict[str, Any]]:
    """Strongest first. The ANOVA takes one mean for each patient and label: rows are not people."""
    table, columns = data.tables[fitted.view], fitted.choice.columns
    values = fitted.preparation.apply(table.values)[:, columns]
    keys = data.patients[table.example] * len(data.classes) + data.labels[table.example]
    groups, owner = np.unique(keys, return_inverse=True)
    sums = np.zeros((len(groups), len(columns)))
    np.add.at(sums, owner, values)
    f, p = anova(sums / np.bincount(owner)[:, None], groups % len(data.classes))
    nulls = np.isnan(table.values[:, columns]).mean(axis=0)
    return [
        {
            "name": table.names[columns[at]],
            "anova_f": significant(f[at]),
            "anova_p": significant(p[at]),
            "null_share": rounded(nulls[at]),
        }
        for at in np.argsort(-f, kind="stable")
    ]


def inputs(table: Table, fitted: Fitted) -> list[dict[str, Any]]:
    """The graph's columns. Each range spans the data, and all that the graph tells apart."""
    ends = np.vstack([table.values, fitted.preparation.limits()])
    low, high = np.nanmin(ends, axis=0), np.nanmax(ends, axis=0)
    # Widened by more than is rounded off, so that holding to the range changes no answer.
    low, high = low - np.abs(low) / 1000, high + np.abs(high) / 1000
    return [
        {"name": name, "min": significant(least), "max": significant(most), "min_is_floor": False}
        for name, least, most in zip(table.names, low, high, strict=True)
    ]


def _patients_by_class(data: Dataset) -> dict[str, int]:
    return {
        name: len(np.unique(data.patients[data.labels == label]))
        for label, name in enumerate(data.classes)
    }


def _counts(data: Dataset, view: View) -> dict[str, Any]:
    by_class = np.bincount(data.labels, minlength=len(data.classes)).tolist()
    return {
        "sha256": data.fingerprint(),
        "patients": len(np.unique(data.patients)),
        "recordings": sum(task in view.tasks for one in data.examples for task in one.tasks),
        **({"recordings_by_grade": by_class} if data.ordinal else {"exams": len(data.labels)}),
        "patients_by_class": _patients_by_class(data),
    }


def _limits(data: Dataset, fitted: Fitted, *, holds_rows: bool) -> list[str]:
    limits = ["Decision support only. This is not a certified medical device."]
    if (patients := len(np.unique(data.patients))) < _FEW_PATIENTS:
        limits.append(
            f"It rests on {patients} patients. Read the intervals, not the point figures."
        )
    if data.ordinal:
        for grade, count in _patients_by_class(data).items():
            if not count:
                limits.append(f"No recording had grade {grade}, so it never gives that grade.")
            elif count < MIN_PATIENTS_A_CLASS:
                limits.append(f"Grade {grade} is rare in its data, so it will seldom give it.")
    else:
        limits += [
            f"It knows only {', '.join(data.classes)}, and gives anyone else one of those labels.",
            "Its probabilities treat the classes as equally common. They are not a patient's risk.",
        ]
    if fitted.telltale:
        limits.append(
            f"{fitted.telltale} inputs were left out, because whether they were recorded goes with "
            "the label. Record the same tasks, hands and sensors for everyone."
        )
    if twins := _shared_rows(data, data.tables[fitted.view]):
        limits.append(
            f"{twins} rows of inputs are identical for different patients. If one recording was "
            "posted under two ids, the evaluation is too hopeful."
        )
    if holds_rows:
        limits.append("The graph holds features of single recordings. Treat it as patient data.")
    return limits


def interval_limits(card: dict[str, Any]) -> list[str]:
    if card["evaluation"]["accuracy"] < 1:
        return []
    worst = 1 - 0.05 ** (1 / card["data"]["patients"])
    return [
        "It made no held-out error, so resampling shows no spread. With this many patients it "
        f"could still be wrong for {worst:.0%} of new ones."
    ]


def _shared_rows(data: Dataset, table: Table) -> int:
    owners = data.patients[table.example].tolist()
    distinct = {(row.tobytes(), owner) for row, owner in zip(table.values, owners, strict=True)}
    return sum(count for count in Counter(row for row, _ in distinct).values() if count > 1)
