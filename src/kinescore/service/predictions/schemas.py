"""Predictions as an exam shows them. They are stored as JSON, so a new field needs a default."""

from datetime import datetime
from uuid import UUID

from pydantic import BaseModel, Field

from kinescore.ml.motion import Notice, Sensor
from kinescore.ml.scoring.diagnosis import Weighed


class Prediction(BaseModel):
    target: str
    sensor: Sensor
    label: str = Field(
        description="A diagnosis, or `uncertain` with the reason first in `warnings`."
    )
    likeliest: str
    probabilities: dict[str, float] = Field(description="As if the labels were equally common.")
    model_id: str
    model_active: bool = Field(True, description="False once the site has changed its model.")
    top_features: list[Weighed]
    warnings: list[Notice]
    recording_ids: list[UUID]
    predicted_at: datetime


class MissingPrediction(BaseModel):
    target: str
    sensor: Sensor
    reason: str
