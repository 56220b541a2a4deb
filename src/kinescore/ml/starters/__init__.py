"""The shipped models: each is `<name>.onnx` with its card in `<name>.json`.

`<name>.seen` has the signatures of the recordings that it was fitted on, where they are public.
"""

import json
from functools import cache
from importlib.resources import files

from kinescore.ml.motion import Sensor, Task
from kinescore.ml.scoring.model import Model

_NAMES = ("tapping_grade", "finger_diagnosis", "wrist_diagnosis")


@cache
def starter_models() -> tuple[Model, ...]:
    folder = files(__name__)
    return tuple(
        Model(
            json.loads(folder.joinpath(f"{name}.json").read_bytes()),
            folder.joinpath(f"{name}.onnx").read_bytes(),
        )
        for name in _NAMES
    )


def starter_for(sensor: Sensor, task: Task) -> Model | None:
    """The starter that grades this kind of recording."""
    for model in starter_models():
        card = model.card
        if (card["target"], card["task"]) == ("grade", task) and sensor in card["sensors"]:
            return model
    return None


@cache
def seen_by_starter(model_id: str) -> frozenset[str]:
    """Empty for any other model."""
    for name, model in zip(_NAMES, starter_models(), strict=True):
        seen = files(__name__).joinpath(f"{name}.seen")
        if model.id == model_id and seen.is_file():
            return frozenset(seen.read_text().split())
    return frozenset()
