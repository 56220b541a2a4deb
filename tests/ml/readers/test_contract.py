"""What every file format must do."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kinescore.ml.errors import InvalidRecordingError
from kinescore.ml.simulation.devices import as_hand_joints, as_leap_frames, as_unity_csv
from tests.support.files import read_contents
from tests.support.motion import grade, hand_doing, lose

MOTION = lose(hand_doing(cycles=8, frame_rate_hz=40), (0.1, 0.2))
FRAMES = as_leap_frames(MOTION, "right")
STREAM = [{"serviceVersion": "2.3.1", "version": 6}, {"event": {"type": "deviceEvent"}}, *FRAMES]
FILES = {
    "leap array": json.dumps(STREAM, indent=1),
    "leap lines": "\n".join(map(json.dumps, STREAM)) + "\n\n",
    "leap playback": json.dumps({"metadata": {"by": "Zoë"}, "frames": FRAMES}, ensure_ascii=False),
    "leap data": json.dumps({"format": "leap_frames", "frames": FRAMES}),
    "joints data": json.dumps(as_hand_joints(MOTION)),
    "saved request": json.dumps({"patient_id": "1", "data": as_hand_joints(MOTION)}),
    "unity": as_unity_csv(MOTION),
}
each_format = pytest.mark.parametrize("text", FILES.values(), ids=FILES)


@each_format
def test_the_motion_comes_back(text):
    motion = read_contents([text.encode()], "right")

    assert motion.sensor == "leap"
    assert motion.time_s == pytest.approx(MOTION.time_s, abs=1e-5)
    np.testing.assert_allclose(motion.points[:, 1:21], MOTION.points[:, 1:21], atol=0.01)
    np.testing.assert_allclose(motion.points, MOTION.points, atol=13)  # estimated wrist and palm
    assert grade(motion).measures["cycles"] == 8


@each_format
@pytest.mark.parametrize(
    ("encoding", "newline"),
    [
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-le", "\n"),
        ("utf-16-be", "\n"),
        ("utf-32", "\n"),
        ("cp1252", "\r"),
    ],
)
def test_how_it_was_saved_changes_nothing(text, encoding, newline):
    saved = read_contents([text.replace("\n", newline).encode(encoding)], "right")
    np.testing.assert_array_equal(saved.points, read_contents([text.encode()], "right").points)


@each_format
@given(st.floats(0, 1), st.integers(0, 300), st.binary(max_size=6))
def test_damage_gives_a_motion_or_a_clear_refusal(text, place, removed, inserted):
    content = text.encode()
    at = int(place * len(content))
    try:
        answer = grade(
            read_contents([content[:at] + inserted + content[at + removed :]], "right")
        ).status
    except InvalidRecordingError as error:
        answer = str(error)
    assert answer in ("scored", "unscorable") or answer.endswith(".")


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        ([b""], "empty"),
        ([b"\xef\xbb\xbf \r\n"], "empty"),
        ([b"PK\x03\x04\x14\x00\x00\x00\x08\x00" + bytes(range(256))], "zip file is damaged"),
        ([b"\xd0\xcf\x11\xe0" + bytes(range(256))], "binary"),
        ([b"name,age\nx,1\n"], "not recognised"),
        ([b'{"patient": 1}'], "no `frames`"),
        ([b"[]"], "no Leap frames"),
        ([b'{"frames": [["id", "timestamp"], [1]]}'], "packed"),
        ([b'[{"timestamp": 1, "hands": ['], "Invalid JSON"),
        ([b"[" * 100_000], "Invalid JSON"),
        ([b'{"version": 6}\n{"timestamp": "x"}'], "Line 2: timestamp"),
        ([FILES["unity"]] * 2, "more than one recording"),
        ([FILES["unity"], b"notes"], "File 2: .* not recognised"),
    ],
)
def test_other_files_are_refused_with_the_cause(contents, words):
    with pytest.raises(InvalidRecordingError, match=words):
        read_contents(contents, "left")
