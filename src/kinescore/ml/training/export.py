"""Writes a fitted model as one ONNX graph, and checks that the graph gives the same answers."""

from typing import Any

import numpy as np
from onnx import NodeProto, TensorProto, compose, helper, numpy_helper
from skl2onnx import to_onnx
from skl2onnx.common.data_types import DoubleTensorType, FloatTensorType
from sklearn.naive_bayes import GaussianNB

from kinescore.ml.motion import Floats
from kinescore.ml.scoring.model import open_graph, run_graph
from kinescore.ml.training.classifiers import Neighbours
from kinescore.ml.training.fitted import SMOOTHING, Fitted
from kinescore.ml.training.preparation import LIMIT_SDS
from kinescore.ml.training.requirements import TrainingError

MAX_EXPORT_ERROR = 1e-3
_OPSET = 18
_CHECKED_ROWS, _CHECK_BATCH = 600, 50


class _Steps:
    """Nodes in order. An operand is an earlier result's name, or a constant."""

    def __init__(self) -> None:
        self.nodes: list[NodeProto] = []
        self.constants: list[TensorProto] = []
        self.opsets = {"": _OPSET}

    def __call__(self, operator: str, *operands: Any, out: str = "", **attributes: Any) -> str:
        names = [part if isinstance(part, str) else self._constant(part) for part in operands]
        out = out or f"step{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, names, [out], **attributes))
        return out

    def _constant(self, value: Any) -> str:
        name = f"constant{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(np.asarray(value), name))
        return name


def export(fitted: Fitted) -> bytes:
    """Float32 `inputs` (rows, columns), NaN for null, to `probabilities` (rows, classes)."""
    classifier = fitted.choice.classifier
    step = _Steps()
    prepared = step("Cast", _prepare(step, fitted), to=TensorProto.FLOAT)
    classify = _vote if isinstance(classifier, Neighbours) else _converted
    by_class = classify(step, prepared, classifier)

    # As in `Fitted`: to the card's classes, then evidence, then calibration.
    placing = np.eye(len(fitted.prior))[classifier.classes_]
    given = step("MatMul", by_class, placing)
    logs = step("Log", step("Add", given, SMOOTHING))
    evidence = step("Sub", logs, np.log(fitted.base_rate + SMOOTHING))
    logits = step("Add", step("Mul", evidence, fitted.sharpness), np.log(fitted.prior))
    sharpened = step("Mul", step("Softmax", logits, axis=1), 1 - fitted.humility)
    step("Cast", step("Add", sharpened, fitted.floor), to=TensorProto.FLOAT, out="probabilities")

    ends = [
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, [None, len(values)])]
        for name, values in (("inputs", fitted.preparation.scale), ("probabilities", fitted.prior))
    ]
    graph = helper.make_graph(step.nodes, "kinescore", ends[0], ends[1], step.constants)
    imports = [helper.make_opsetid(*opset) for opset in sorted(step.opsets.items())]
    model = helper.make_model(graph, opset_imports=imports, ir_version=8)
    return bytes(model.SerializeToString())


def _prepare(step: _Steps, fitted: Fitted) -> str:
    """Selection, and then `Preparation.apply`."""
    columns, learnt = fitted.choice.columns, fitted.preparation
    raw = step(
        "Cast", step("Gather", "inputs", columns.astype(np.int64), axis=1), to=TensorProto.DOUBLE
    )
    size = step("Log", step("Add", step("Div", step("Abs", raw), learnt.knee[columns]), 1.0))
    shaped = step("Where", learnt.compressed[columns], step("Mul", step("Sign", raw), size), raw)
    scaled = step("Div", step("Sub", shaped, learnt.centre[columns]), learnt.scale[columns])
    return step("Clip", step("Where", step("IsNaN", raw), 0.0, scaled), -LIMIT_SDS, LIMIT_SDS)


def _converted(step: _Steps, prepared: str, classifier: Any) -> str:
    # In float32, naive Bayes loses the small differences between its large sums.
    wide = isinstance(classifier, GaussianNB)
    tensor = (DoubleTensorType if wide else FloatTensorType)([None, classifier.n_features_in_])
    converted = to_onnx(
        classifier,
        name="classifier",
        initial_types=[("selected", tensor)],
        options={"zipmap": False},
        target_opset=_OPSET,
    )
    core = compose.add_prefix(converted, "classifier_")
    kind = TensorProto.DOUBLE if wide else TensorProto.FLOAT
    step("Cast", prepared, to=kind, out=core.graph.input[0].name)
    step.nodes += core.graph.node
    step.constants += core.graph.initializer
    step.opsets |= {opset.domain: opset.version for opset in core.opset_import if opset.domain}
    return step("Cast", core.graph.output[1].name, to=TensorProto.DOUBLE)


def _vote(step: _Steps, prepared: str, classifier: Neighbours) -> str:
    """skl2onnx's own kNN loops over the rows, and names its parts anew at each export."""
    rows, count = classifier.values_, classifier.n_neighbors
    products = step("MatMul", step("Cast", prepared, to=TensorProto.DOUBLE), rows.T)
    nearness = step("Sub", products, (rows * rows).sum(axis=1) / 2)
    step("TopK", nearness, np.array([count], dtype=np.int64))
    step.nodes[-1].output.append("nearest")
    votes = (classifier.labels_[:, None] == classifier.classes_) / count
    return step(
        "ReduceSum", step("Gather", votes, "nearest"), np.array([1], dtype=np.int64), keepdims=0
    )


def check_export(graph: bytes, fitted: Fitted, values: Floats) -> float:
    """The largest difference in a probability: on real rows, blends of them, and with nulls."""
    rng = np.random.default_rng(0)
    real = values[rng.permutation(len(values))[:_CHECKED_ROWS]]
    blends = (0.7 * real + 0.3 * rng.permutation(real)).astype(np.float32)
    rows = np.vstack([real, blends, np.where(rng.random(real.shape) < 0.3, np.nan, real)])
    session = open_graph(graph)
    batches = np.array_split(rows, 1 + len(rows) // _CHECK_BATCH)
    served = np.vstack([run_graph(session, batch) for batch in batches])
    error = float(np.abs(served - fitted.predict_rows(rows)).max())
    if not error <= MAX_EXPORT_ERROR:
        raise TrainingError(
            f"The exported model's probabilities differ from scikit-learn's by {error:.2g}, so it "
            "was not stored. Try another recipe or seed, and tell the service's operator."
        )
    return error
