"""Recognises a file's format from its content."""

from collections.abc import Callable, Sequence

from kinescore.ml.errors import InvalidRecordingError
from kinescore.ml.motion import Hand, Motion
from kinescore.ml.readers.json_file import read_json
from kinescore.ml.readers.text import decode
from kinescore.ml.readers.unity_csv import read_unity_csv

# A reader returns None for text that is not its format.
_READERS: dict[str, Callable[[str, Hand], Motion | None]] = {
    "JSON (Leap frames, or a request's data) with no text before its first bracket": read_json,
    "the Ultraleap Unity CSV (program_time, thumb_tip_x, ...)": read_unity_csv,
}


def read_files(contents: Sequence[bytes], hand: Hand) -> Motion:
    """Read the files of one recording."""
    if len(contents) != 1:
        raise InvalidRecordingError(
            f"A recording is one file, and {len(contents)} were given. Send each on its own."
        )
    text = decode(contents[0])
    for read in _READERS.values():
        if (motion := read(text, hand)) is not None:
            return motion
    raise InvalidRecordingError(
        f"The file's format is not recognised. Send {', or '.join(_READERS)}."
    )
