import numpy as np
import pytest

from tests.support.motion import TASKS, hand_doing


@pytest.mark.parametrize("task", TASKS)
def test_bones_keep_their_lengths(task):
    digits = hand_doing(task=task, noise_mm=0).points[:, 1:21].reshape(-1, 5, 4, 3)
    lengths_mm = np.linalg.norm(np.diff(digits, axis=2), axis=3)
    assert np.ptp(lengths_mm, axis=0).max() < 1e-9


def test_amplitude_and_tremor_are_as_scripted():
    points = hand_doing(amplitude=70, tremor_mm=12, noise_mm=0, frame_rate_hz=600).points

    assert np.ptp(np.linalg.norm(points[:, 4] - points[:, 8], axis=1)) == pytest.approx(
        70, abs=0.05
    )
    assert np.ptp(points[:, 0, 1]) == pytest.approx(12, abs=0.05)


def test_an_impossible_amplitude_is_refused():
    with pytest.raises(ValueError, match="at most"):
        hand_doing(amplitude=400)
