"""The formats that a request's `data` may have."""

from typing import Annotated

from pydantic import Field

from kinescore.ml.motion import Hand, Motion
from kinescore.ml.readers.finger_gyro import FingerGyro
from kinescore.ml.readers.hand_joints import HandJoints
from kinescore.ml.readers.imu import Imu
from kinescore.ml.readers.leap_frames import LeapFrames
from kinescore.ml.readers.limits import Limits

Payload = Annotated[LeapFrames | HandJoints | Imu | FingerGyro, Field(discriminator="format")]


def read_payload(data: Payload, hand: Hand, limits: Limits) -> Motion:
    match data:
        case LeapFrames():
            limits.check_steps(len(data.frames), "frame")
        case HandJoints():
            limits.check_steps(len(data.joints), "frame")
        case Imu():
            limits.check_steps(data.counts()[0], "sample")
        case FingerGyro():
            limits.check_steps(len(data.index), "sample")
    return data.to_motion(hand)
