"""The `hand_joints` format: 21 joints a frame, in MediaPipe's order."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from kinescore.ml.errors import InvalidRecordingError
from kinescore.ml.motion import JOINT_COUNT, POINT_COUNT, Floats, Hand, HandMotion, Sensor
from kinescore.ml.readers.assembly import assemble
from kinescore.ml.readers.fields import Number, Vector

_RATE_TOLERANCE = 0.1

_Frame = Annotated[
    list[Vector], Field(min_length=JOINT_COUNT, max_length=JOINT_COUNT, fail_fast=True)
]


class HandJoints(BaseModel):
    """21 joints a frame, in MediaPipe's order. Give `time_s` or `sampling_rate_hz`."""

    model_config = ConfigDict(extra="forbid")

    format: Literal["hand_joints"]
    sensor: Sensor
    units: Literal["mm", "m", "image"]
    aspect_ratio: Annotated[Number, Field(ge=0.1, le=10)] | None = Field(
        None, description="The image's width divided by its height. Needed with `image` units."
    )
    joints: list[_Frame | None] = Field(
        min_length=1, fail_fast=True, description="A frame is null where the hand was lost."
    )
    time_s: Annotated[list[Number], Field(fail_fast=True)] | None = None
    sampling_rate_hz: Annotated[Number, Field(ge=0.001)] | None = None

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        if self.units == "image" and self.sensor != "camera":
            raise ValueError("units 'image' needs sensor 'camera'; Leap joints are in mm or m")
        if self.units == "image" and self.aspect_ratio is None:
            raise ValueError("units 'image' needs aspect_ratio, the image's width / height")
        if self.time_s is None and self.sampling_rate_hz is None:
            raise ValueError("Give time_s or sampling_rate_hz")
        if self.time_s is not None and len(self.time_s) != len(self.joints):
            raise ValueError(
                f"time_s has {len(self.time_s)} values for {len(self.joints)} frames of joints; "
                "give one value a frame"
            )
        return self

    def to_motion(self, hand: Hand) -> HandMotion:  # noqa: ARG002 - the frames hold one hand
        points = np.full((len(self.joints), POINT_COUNT, 3), np.nan)
        seen = [place for place, frame in enumerate(self.joints) if frame is not None]
        if seen:
            points[seen, :JOINT_COUNT] = [self.joints[place] for place in seen]
        with np.errstate(over="ignore"):
            points *= self._scale()
        motion = assemble(self.sensor, self._times_s(), points)
        self._check_rate(motion.time_s)
        return motion

    def _scale(self) -> Floats:
        if self.units == "image" and self.aspect_ratio is not None:
            # x and z are shares of the image's width, and y of its height.
            return np.array([self.aspect_ratio, 1, self.aspect_ratio])
        return np.full(3, 1000.0 if self.units == "m" else 1.0)

    def _times_s(self) -> Floats:
        if self.time_s is None and self.sampling_rate_hz is not None:
            return np.arange(len(self.joints)) / self.sampling_rate_hz
        return np.array(self.time_s)

    def _check_rate(self, time_s: Floats) -> None:
        if self.sampling_rate_hz is None or len(time_s) < 2:
            return
        # The median forgives dropped frames, and the mean forgives bursts.
        intervals_s = np.diff(time_s)
        rates_hz = 1 / np.array([np.median(intervals_s), intervals_s.mean()])
        if (np.abs(rates_hz / self.sampling_rate_hz - 1) > _RATE_TOLERANCE).all():
            raise InvalidRecordingError(
                f"sampling_rate_hz is {self.sampling_rate_hz:g} Hz but time_s runs at "
                f"{rates_hz[0]:.4g} Hz. Correct one of them, or send only one."
            )
