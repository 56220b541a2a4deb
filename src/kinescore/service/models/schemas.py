"""Model cards."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from kinescore.ml.motion import Sensor, Task


class ModelCard(BaseModel):
    """What a model was fitted on, how well it did on unseen patients, and where it may fail."""

    model_config = ConfigDict(extra="allow")

    id: str
    name: str
    target: str
    task: Task
    sensors: list[Sensor]
    active: bool = Field(description="Whether it grades new recordings.")
    extractor_version: str
    data: dict[str, Any] = Field(description="The data set, with its credit, terms and counts.")
    evaluation: dict[str, Any] = Field(description="Figures on patients unseen in fitting.")
    baseline: dict[str, Any] = Field(description="The same for always giving the commonest grade.")
    limits: list[str]
