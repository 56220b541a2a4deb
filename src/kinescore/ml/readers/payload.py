"""The formats that a request's `data` may have."""

from typing import Annotated

from pydantic import Field

from kinescore.ml.readers.finger_gyro import FingerGyro
from kinescore.ml.readers.hand_joints import HandJoints
from kinescore.ml.readers.imu import Imu
from kinescore.ml.readers.leap_frames import LeapFrames

Payload = Annotated[LeapFrames | HandJoints | Imu | FingerGyro, Field(discriminator="format")]
