import numpy as np
import pytest

from kinescore.ml.features.signature import signature
from tests.support.inertial import accelerometer, changed, gyroscope, leap, taps, turned
from tests.support.motion import hand_doing, outcome_of


def profile(motion, task="rest_tremor"):
    return outcome_of(motion, task).profile


@pytest.mark.parametrize(
    ("sensor", "source"), [(accelerometer, "acc"), (gyroscope, "gyro"), (leap, "hand")]
)
@pytest.mark.parametrize("rate_hz", [50, 200])
def test_a_tremors_band_has_the_power_of_its_speed(sensor, source, rate_hz):
    found = profile(sensor(amplitude_cm=2, frequency_hz=6, sampling_rate_hz=rate_hz))

    expected_db = 10 * np.log10((2 * np.pi * 6) ** 2 / 2)
    assert found[f"{source}_power_5_7hz_db"] == pytest.approx(expected_db, abs=1.5)
    assert found[f"{source}_share_5_7hz_db"] > 10


def test_a_band_that_the_rate_cannot_resolve_is_left_out():
    found = profile(gyroscope(sampling_rate_hz=30))
    assert "gyro_power_9_12hz_db" in found
    assert "gyro_power_12_16hz_db" not in found


@pytest.mark.parametrize(
    ("motion", "task"), [(gyroscope(), "rest_tremor"), (taps(), "finger_tapping")]
)
def test_it_does_not_depend_on_how_the_sensor_is_turned(motion, task):
    found = profile(turned(motion, (40, -70, 25)), task)
    assert found == pytest.approx(profile(motion, task), rel=0.03, abs=0.1)


def test_shrinking_shows_in_the_late_ratio_and_an_idle_hand_has_no_profile():
    steady, shrinking = (profile(hand_doing(decrement=d), "finger_tapping") for d in (0, 0.6))

    assert steady["amplitude_late_ratio"] == pytest.approx(1, abs=0.1)
    assert shrinking["amplitude_late_ratio"] < 0.7
    assert profile(hand_doing(amplitude=0), "finger_tapping") == {}


def test_a_signature_survives_a_change_of_unit_but_not_of_recording():
    motion = gyroscope(seed=1)
    assert (
        signature(changed(motion, np.radians)) == signature(motion) != signature(gyroscope(seed=2))
    )
