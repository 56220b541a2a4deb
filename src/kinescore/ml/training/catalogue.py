"""The recipes, and what each can learn from. The API reads this, so it loads no scikit-learn."""

from dataclasses import dataclass
from typing import Literal, get_args

from kinescore.ml.features import inertial, texture
from kinescore.ml.motion import CycleTask, Sensor, Task, TremorTask
from kinescore.ml.scoring.pairs import TASKS_OF
from kinescore.ml.scoring.views import Kind, View
from kinescore.ml.targets import Target

RecipeName = Literal["auto", "compact", "sffs_svm", "texture_trees", "window_classifiers"]
Effort = Literal["quick", "full"]


@dataclass(frozen=True)
class Recipe:
    """`recipes/<name>.py` has its `candidates` and `DESCRIPTION`."""

    kind: Kind
    sensors: tuple[Sensor, ...]
    tasks: tuple[Task, ...] = get_args(Task)
    windows: tuple[int | None, ...] = (None,)


# `auto` keeps the first unless another is clearly better.
RECIPES: dict[str, Recipe] = {
    "compact": Recipe("profile", get_args(Sensor)),
    "sffs_svm": Recipe("features", ("leap", "camera", "finger_gyro"), get_args(CycleTask)),
    "texture_trees": Recipe("texture_windows", ("leap",), get_args(TremorTask), texture.WINDOWS),
    "window_classifiers": Recipe("inertial_windows", ("imu",), windows=inertial.WINDOWS_S),
}


@dataclass(frozen=True)
class Plan:
    """What to learn. `tasks` has one for a grade; for a diagnosis, the best recorded is first."""

    target: Target
    sensor: Sensor
    tasks: tuple[Task, ...]
    recipe: str = "auto"
    effort: Effort = "quick"
    seed: int = 42

    def views(self) -> dict[View, str]:
        """Each view to try, with its recipe. Only a profile can hold several tasks."""
        found: dict[View, str] = {}
        for name, recipe in RECIPES.items():
            tasks = tuple(task for task in self.tasks if task in recipe.tasks)
            if self.recipe in ("auto", name) and self.sensor in recipe.sensors and tasks:
                in_order = tuple(task for task in TASKS_OF[self.sensor] if task in tasks)
                read = in_order if recipe.kind == "profile" else tasks[:1]
                found |= {View(recipe.kind, read, window): name for window in recipe.windows}
        return found
