"""Runs an ONNX grade model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import onnxruntime


@dataclass(frozen=True)
class Prediction:
    """`probabilities` has one value a grade, 0 to 4. `outside` names inputs beyond its data."""

    score: int
    probabilities: tuple[float, ...]
    inputs: dict[str, float]
    outside: tuple[str, ...]


class GradeModel:
    """A graph and its card. The card's `inputs` name the graph's columns and their fitted range."""

    def __init__(self, card: Mapping[str, Any], graph: bytes) -> None:
        self.card = card
        self.graph = graph
        self.id: str = card["id"]
        options = onnxruntime.SessionOptions()
        # The graphs are tiny, and requests already run side by side.
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(
            graph, options, providers=["CPUExecutionProvider"]
        )

    def predict(self, measures: Mapping[str, float]) -> Prediction:
        """Inputs are held to the fitted range, so the model never extrapolates.

        A value below a minimum that was a floor in fitting too does not count as outside.
        """
        columns = self.card["inputs"]
        inputs = {column["name"]: measures[column["name"]] for column in columns}
        values = np.array(list(inputs.values()))
        held = np.clip(values, [c["min"] for c in columns], [c["max"] for c in columns])
        floored = np.array([c["min_is_floor"] for c in columns])
        outside = (values > held) | ((values < held) & ~floored)
        (rows,) = self._session.run(["probabilities"], {"inputs": held[None].astype(np.float32)})
        return Prediction(
            # The graph's own label can disagree with its probabilities.
            score=int(np.argmax(rows[0])),
            probabilities=tuple(round(float(p), 6) for p in rows[0]),
            inputs={name: round(value, 2) for name, value in inputs.items()},
            outside=tuple(name for name, out in zip(inputs, outside, strict=True) if out),
        )
