"""Which recordings to score again."""

from pydantic import BaseModel, ConfigDict

from kinescore.ml.motion import Sensor, Task


class RescoringRequest(BaseModel):
    """With neither field, all of the site's recordings."""

    model_config = ConfigDict(
        extra="forbid",
        json_schema_extra={"examples": [{"sensor": "leap", "task": "finger_tapping"}]},
    )

    sensor: Sensor | None = None
    task: Task | None = None
