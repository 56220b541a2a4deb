"""Decides which frames hold a believable hand."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter

from kinescore.ml import motion as m
from kinescore.ml.motion import Floats, HandMotion, Mask
from kinescore.ml.signals.anatomy import length, palm_length, place_of, reach
from kinescore.ml.signals.selection import past_glimpses

# Distances are in palm lengths, so that they hold for a camera too.
_SIZE_RATIO_RANGE = (0.5, 2.0)
_MAX_REACH_PALMS = 3.5
_MAX_STRAY_PALMS = 1.0
_MAX_SHAKE_PALMS = 2.5
_MAX_SPEED_PALMS_S = 75.0
_GLITCH_S = 0.2
_CAMERA_SCALE_WINDOW_S = 2.0
_ADULT_PALM_MM = 80.0


@dataclass(frozen=True)
class TrackedHand:
    """The believable frames. `points` is (frames, 22, 3): mm for Leap, palm lengths for a camera.

    `palm_length` is in the unit of `points`. `place_palms` is (frames, 3): the palm's position.
    Fingertips alone do not give the hand's size. It is then an adult's, and `sized` is false.
    """

    time_s: Floats
    points: Floats
    palm_length: float
    place_palms: Floats
    sized: bool = True

    @property
    def frame_rate_hz(self) -> float:
        """Some trackers write a frame for every tick, but find the hand in only some of them."""
        return 1 / float(np.median(np.diff(self.time_s)))


def track(motion: HandMotion, stray_palms: float = _MAX_STRAY_PALMS) -> TrackedHand | None:
    """Drop frames where the hand is absent, collapses or jumps. None if fewer than two remain."""
    seen = np.asarray(np.isfinite(motion.points).all(axis=2))
    present = seen.any(axis=1)
    # A joint that is missing from most frames is one that the recording lacks, not a dropout.
    provided = seen.sum(axis=0) * 2 > present.sum()
    sizes = palm_length(motion.points)
    sized = not (motion.in_mm and np.isnan(sizes).all())
    if not sized:
        sizes = np.where(reach(motion.points) > 0, _ADULT_PALM_MM, 0)
    whole = seen[:, provided].all(axis=1) & (sizes > 0)
    if whole.sum() < 2:
        return None

    frame_interval_s = float(np.median(np.diff(motion.time_s)))
    time_s, sizes = motion.time_s[whole], sizes[whole]
    points = np.where(provided[:, None], motion.points[whole], np.nan)
    size = float(np.median(sizes))
    in_palms = points / size
    place_palms = in_palms[:, m.PALM] if provided[m.PALM] else place_of(in_palms)
    jumps = _jumps(time_s, in_palms, place_palms, frame_interval_s, stray_palms)
    root_palms = in_palms[:, m.WRIST] if provided[m.WRIST] else place_palms
    keep = _has_hand_shape(in_palms - root_palms[:, None], sizes / size) & ~jumps
    if keep.sum() < 2:
        return None
    place_palms = place_palms[keep]
    if motion.in_mm:
        return TrackedHand(time_s[keep], points[keep], size, place_palms, sized)

    # A hand that nears the lens grows in the image, which would read as a change of amplitude.
    window = _odd_frames(_CAMERA_SCALE_WINDOW_S, frame_interval_s)
    scale = median_filter(sizes[keep], size=window, mode="reflect")
    return TrackedHand(time_s[keep], points[keep] / scale[:, None, None], 1.0, place_palms)


def track_shaking(motion: HandMotion) -> TrackedHand | None:
    """For tremor: the palm may stray further, and glimpses around the task are left out."""
    if (tracked := track(motion, _MAX_SHAKE_PALMS)) is None:
        return None
    time_s, keep = tracked.time_s, past_glimpses(tracked.time_s)
    return replace(
        tracked,
        time_s=time_s[keep],
        points=tracked.points[keep],
        place_palms=tracked.place_palms[keep],
    )


def _has_hand_shape(from_wrist_palms: Floats, size_ratio: Floats) -> Mask:
    smallest, largest = _SIZE_RATIO_RANGE
    farthest = np.fmax.reduce(length(from_wrist_palms), axis=1)
    shaped: Mask = (
        (size_ratio > smallest)
        & (size_ratio < largest)
        & (farthest < _MAX_REACH_PALMS * size_ratio)
    )
    return shaped


def _jumps(
    time_s: Floats, points_palms: Floats, palm: Floats, frame_interval_s: float, stray_palms: float
) -> Mask:
    """Frames where the palm strays briefly, or that lie between two impossibly fast steps."""
    window = _odd_frames(2 * _GLITCH_S, frame_interval_s)
    usual = np.stack([median_filter(axis, size=window, mode="mirror") for axis in palm.T], axis=1)
    strays = length(palm - usual) > stray_palms

    step_palms = np.fmax.reduce(length(np.diff(points_palms, axis=0)), axis=1)
    too_fast = step_palms > _MAX_SPEED_PALMS_S * np.maximum(np.diff(time_s), frame_interval_s)
    run = np.concatenate([[0], np.cumsum(too_fast)])
    brief = np.bincount(run) * frame_interval_s <= _GLITCH_S
    jumps: Mask = strays | (brief[run] & too_fast.any())
    return jumps


def _odd_frames(duration_s: float, frame_interval_s: float) -> int:
    return int(duration_s / frame_interval_s) // 2 * 2 + 1
