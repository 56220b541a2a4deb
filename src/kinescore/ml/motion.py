"""The canonical hand recording. Joint order, axes and units are defined here, once."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from kinescore.ml.errors import InvalidRecordingError

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

Task = Literal["finger_tapping", "hand_open_close", "pronation_supination"]
Hand = Literal["left", "right"]
Sensor = Literal["leap", "camera"]
Span = tuple[float, float]

MDS_UPDRS_ITEMS: dict[Task, str] = {
    "finger_tapping": "3.4",
    "hand_open_close": "3.5",
    "pronation_supination": "3.6",
}

# MediaPipe's 21 joints, then the palm centre.
WRIST = 0
THUMB_BASE, THUMB_TIP = 1, 4
INDEX_KNUCKLE, INDEX_TIP = 5, 8
MIDDLE_KNUCKLE, MIDDLE_TIP = 9, 12
RING_KNUCKLE, RING_TIP = 13, 16
LITTLE_KNUCKLE, LITTLE_TIP = 17, 20
PALM = 21
JOINT_COUNT = 21
POINT_COUNT = 22
KNUCKLES = [INDEX_KNUCKLE, MIDDLE_KNUCKLE, RING_KNUCKLE, LITTLE_KNUCKLE]
TIPS = [THUMB_TIP, INDEX_TIP, MIDDLE_TIP, RING_TIP, LITTLE_TIP]


def checked_span(span_s: Span) -> Span:
    if not 0 <= span_s[0] < span_s[1]:
        raise InvalidRecordingError("The span must start at 0 or later, and end after it starts.")
    return span_s


@dataclass(frozen=True)
class Notice:
    """A warning for whoever reads the grade. Programs match on `code`."""

    code: str
    message: str


@dataclass(frozen=True)
class HandMotion:
    """One hand over time.

    `time_s` is (frames,), strictly increases, and counts from the first frame. `points` is
    (frames, 22, 3) on right-handed axes, NaN where the hand was lost or the format lacks the joint.
    Leap points are in mm. A camera has no absolute scale, so its points are in any one unit.
    `notices` are the reader's doubts; each marks the grade for review.
    """

    sensor: Sensor
    time_s: Floats
    points: Floats
    notices: tuple[Notice, ...] = ()

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1])

    @property
    def in_mm(self) -> bool:
        return self.sensor == "leap"
