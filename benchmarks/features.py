"""Times the 2,139 features of a 10 s recording against tsfresh on its share of them.

Run: python -m benchmarks.features. It fails if ours take more than a fifth of tsfresh's time.
"""

import os
import platform
from functools import partial

from threadpoolctl import threadpool_limits

from benchmarks.timing import median_ms, peak_mb
from benchmarks.tsfresh_share import tsfresh_share
from kinescore.ml.features.bradykinesia import bout_features
from kinescore.ml.motion import HandMotion
from kinescore.ml.scoring.assess import assess
from kinescore.ml.signals.hand_movement import analyse
from kinescore.ml.signals.tracking import track
from kinescore.ml.simulation.hand import Script, simulate
from kinescore.ml.starters import starter_for

_ROUNDS = 50
_TARGET_RATIO = 5.0
_FRAME_RATE_HZ = 115.0
_TASK = "finger_tapping"


def tapping(duration_s: int) -> HandMotion:
    return simulate(
        Script(cycles=3 * duration_s, variation=0.05, idle_s=0, frame_rate_hz=_FRAME_RATE_HZ)
    )


def compare_with_tsfresh() -> float:
    tracked = track(tapping(10))
    assert tracked is not None
    movement = analyse(tracked, _TASK, "right", "leap", search=True)
    assert movement is not None
    signals = movement.filtered[:, movement.bout.samples]
    ours_ms, theirs_ms = median_ms(
        lambda: bout_features(movement),
        lambda: [tsfresh_share(signal) for signal in signals],
        rounds=_ROUNDS,
    )
    shared = len(signals) * len(tsfresh_share(signals[0]))
    print(f"{signals.shape[0]} signals of {signals.shape[1]} samples, median of {_ROUNDS} rounds")
    print(f"Kinescore, {len(bout_features(movement))} features: {ours_ms:.2f} ms")
    print(f"tsfresh, {shared} of them: {theirs_ms:.2f} ms")
    print(f"Ratio: {theirs_ms / ours_ms:.1f} (target {_TARGET_RATIO:.0f})")
    return theirs_ms / ours_ms


def whole_assessment(duration_s: int) -> None:
    motion, model = tapping(duration_s), starter_for("leap", _TASK)
    job = partial(assess, motion, _TASK, "right", None, model)
    (taken_ms,) = median_ms(job, rounds=15)
    print(f"Joints to assessment, {duration_s} s: {taken_ms:.0f} ms, peak {peak_mb(job):.1f} MB")


def main() -> None:
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with threadpool_limits(1):
        ratio = compare_with_tsfresh()
        whole_assessment(10)
        whole_assessment(100)
    if ratio < _TARGET_RATIO:
        raise SystemExit("The target is missed.")


if __name__ == "__main__":
    main()
