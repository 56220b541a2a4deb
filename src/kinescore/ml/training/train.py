"""Evaluates a plan on unseen patients, fits it on everyone, and exports the result."""

import hashlib
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from kinescore.ml.training import card
from kinescore.ml.training.dataset import Dataset
from kinescore.ml.training.evaluation import (
    OUTER_FOLDS,
    HeldOut,
    against_rival,
    baseline,
    evaluation,
    hold_out,
)
from kinescore.ml.training.export import check_export, export
from kinescore.ml.training.search import search

# Told the share done and the stage. It may raise, to stop the training.
Progress = Callable[[float, str], None]

_FITTED = 0.95
_EVALUATED = _FITTED * OUTER_FOLDS / (OUTER_FOLDS + 1)


@dataclass(frozen=True)
class Trained:
    card: dict[str, Any]
    graph: bytes
    held_out: HeldOut


@contextmanager
def fitting() -> Iterator[None]:
    """One thread gives the same sums on any number of cores, and leaves the others to scoring."""
    with threadpool_limits(1), warnings.catch_warnings():
        # A candidate that fits badly, or on one row of a class, loses the search by itself.
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "Only one sample available|The number of unique classes")
        # skl2onnx still reads two attributes of an SVC that scikit-learn is retiring.
        warnings.filterwarnings("ignore", "Attribute `prob[AB]_`")
        yield


def train(data: Dataset, progress: Progress = lambda *_: None) -> Trained:
    with fitting():
        held_out = hold_out(
            data, lambda done: progress(_EVALUATED * done, "Measuring on held-out patients")
        )
        found = search(
            data,
            data.everyone,
            lambda done: progress(
                _EVALUATED + (_FITTED - _EVALUATED) * done, "Fitting on everyone"
            ),
        )
        progress(_FITTED, "Exporting and checking the model")
        fitted = found.fitted
        table, graph = data.tables[fitted.view], export(fitted)
        written: dict[str, Any] = {
            **card.describe(data, found),
            "graph_sha256": hashlib.sha256(graph).hexdigest(),
            "export_error": float(f"{check_export(graph, fitted, table.values):.1g}"),
            "evaluation": evaluation(data, held_out),
            "baseline": baseline(data),
            "against_active": against_rival(data, held_out),
            "search": card.search_table(data, found),
            "selected_features": card.selected_features(data, fitted),
            "inputs": card.inputs(table, fitted),
        }
    written["limits"] += card.interval_limits(written)
    return Trained(written, graph, held_out)
