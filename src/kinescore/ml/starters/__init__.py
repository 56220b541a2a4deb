"""The shipped models: each is `<name>.onnx` with its card in `<name>.json`."""

import json
from functools import cache
from importlib.resources import files

from kinescore.ml.motion import Sensor, Task
from kinescore.ml.scoring.model import GradeModel

_NAMES = ("tapping_grade",)


@cache
def starter_models() -> tuple[GradeModel, ...]:
    folder = files(__name__)
    return tuple(
        GradeModel(
            json.loads(folder.joinpath(f"{name}.json").read_bytes()),
            folder.joinpath(f"{name}.onnx").read_bytes(),
        )
        for name in _NAMES
    )


def starter_for(sensor: Sensor, task: Task) -> GradeModel | None:
    for model in starter_models():
        if model.card["task"] == task and sensor in model.card["sensors"]:
            return model
    return None
