import json
from dataclasses import asdict

import numpy as np
import pytest

from kinescore.ml.errors import InvalidRecordingError
from kinescore.ml.readers.files import read_files
from tests.support.motion import codes, grade, outcome_of
from validation.ucsf_cohort import rated_hands


@pytest.fixture
def read(leap_files):
    return lambda name, hand="left": read_files([(leap_files / name).read_bytes()], hand)


@pytest.mark.parametrize(
    ("span_s", "taps", "rate_hz", "amplitude_mm"),
    [((19.5, 25.2), 25, 4.4, 92), ((27.4, 37.6), 9, 0.9, 100)],
)
def test_real_taps_are_counted_and_sized(read, span_s, taps, rate_hz, amplitude_mm):
    measures = grade(read("unity-tapping-left.csv"), span_s=span_s).measures

    assert measures["cycles"] == pytest.approx(taps, abs=1)
    assert measures["frequency_hz"] == pytest.approx(rate_hz, rel=0.05)
    assert measures["amplitude_mm"] == pytest.approx(amplitude_mm, rel=0.1)


def test_a_file_with_no_hand_is_unscorable(read):
    result = grade(read("unity-no-hand.csv"))
    assert (result.status, result.score, codes(result)) == ("unscorable", None, {"no_hand"})


def test_a_real_decrement_is_reported(read):
    result = grade(read("unity-decrement-left.csv"))

    assert result.measures["amplitude_decrement_percent"] > 70
    assert any("amplitude shrinks" in reason for reason in result.criteria.reasons)
    assert result.criteria.score >= 2


def test_real_dropouts_give_a_warning(read):
    motion = read("unity-noisy-right.csv", "right")
    assert "tracking_gaps" in codes(grade(motion, span_s=(14, 38)))


def test_an_early_v6_playback_is_read(read):
    motion = read("playback-grab.json", "right")
    outcome = outcome_of(motion, "hand_open_close")

    assert motion.points.shape == (374, 22, 3)
    assert np.isfinite(motion.points).all()
    assert np.ptp(outcome.signal.values) == pytest.approx(51, abs=3)
    assert codes(outcome.assessment) == {"too_few_cycles"}


def test_protocol_v1_is_refused_with_its_reason(read):
    with pytest.raises(InvalidRecordingError, match="before skeleton tracking"):
        read("protocol-v1.json")


def test_every_camera_recording_of_a_cohort_gets_a_finite_answer(datasets):
    results = [grade(hand.data.to_motion(hand.hand), hand=hand.hand) for hand in rated_hands()]

    assert json.dumps([asdict(result) for result in results], allow_nan=False)
    assert sum(result.status == "scored" for result in results) > len(results) / 2
