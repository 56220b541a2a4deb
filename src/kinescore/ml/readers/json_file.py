"""JSON files: Leap frames as an array, as lines or as a playback recording, or a saved request."""

import re
from typing import Annotated

from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from kinescore.ml.errors import InvalidRecordingError
from kinescore.ml.motion import Hand, Motion
from kinescore.ml.readers.fields import explain
from kinescore.ml.readers.leap_frames import LeapFrame, read_frames
from kinescore.ml.readers.payload import Payload

_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[\]{])')
_PACKED = re.compile(r'"frames"\s*:\s*\[\s*\[')


class _Outline(BaseModel):
    """The top-level keys that tell the layouts apart."""

    format: object = None
    data: Payload | None = None
    frames: list[LeapFrame] | None = Field(None, fail_fast=True)


_FRAME = TypeAdapter(LeapFrame)
_FRAMES: TypeAdapter[list[LeapFrame]] = TypeAdapter(
    Annotated[list[LeapFrame], Field(fail_fast=True)]
)
_PAYLOAD: TypeAdapter[Payload] = TypeAdapter(Payload)


def read_json(text: str, hand: Hand) -> Motion | None:
    """None if the text is not JSON."""
    if not _START.match(text):
        return None
    text = text.strip()
    try:
        if text.startswith("["):
            return read_frames(_FRAMES.validate_json(text), hand)
        if _has_an_object_a_line(text):
            return read_frames(_read_lines(text), hand)
        return _read_object(text, hand)
    except ValidationError as error:
        raise InvalidRecordingError(explain(error.errors(include_input=False))) from None


def _has_an_object_a_line(text: str) -> bool:
    return re.match(r"\{[^\r\n]*\}[ \t]*[\r\n]\s*\{", text) is not None


def _read_lines(text: str) -> list[LeapFrame]:
    frames = []
    for number, line in enumerate(re.split(r"\r\n?|\n", text), start=1):
        try:
            if line.strip():
                frames.append(_FRAME.validate_json(line))
        except ValidationError as error:
            cause = explain(error.errors(include_input=False))
            raise InvalidRecordingError(f"Line {number}: {cause}") from None
    return frames


def _read_object(text: str, hand: Hand) -> Motion:
    if _PACKED.search(text):
        raise InvalidRecordingError(
            "This is a packed Leap playback recording, which cannot be read. "
            "Export it with one JSON object for each frame."
        )
    outline = _Outline.model_validate_json(text)
    if outline.data is not None:
        return outline.data.to_motion(hand)
    if outline.frames is not None:
        return read_frames(outline.frames, hand)
    if outline.format is not None:
        return _PAYLOAD.validate_json(text).to_motion(hand)
    raise InvalidRecordingError(
        "The JSON object has no `frames`, `format` or `data`. "
        "Send Leap frames, or the `data` object of a request."
    )
