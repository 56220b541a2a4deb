"""The CSV of Ultraleap's Unity logger: one hand, in metres, with no wrist joint."""

import numpy as np

from kinescore.ml import motion as m
from kinescore.ml.errors import InvalidRecordingError
from kinescore.ml.motion import Hand, HandMotion
from kinescore.ml.readers.assembly import assemble
from kinescore.ml.readers.table import find_table

TIME_COLUMN = "program_time"
POINT_NAMES = [
    "wrist",
    *(
        f"{digit}_{joint}"
        for digit in ("thumb", "index", "middle", "ring", "pinky")
        for joint in ("metacarp", "interphal_prox", "interphal_dist", "tip")
    ),
    "palm",
]
# Unity's axes are left-handed.
TO_CANONICAL_MM = np.array([1000.0, 1000.0, -1000.0])

_COLUMNS = [f"{point}_{axis}" for point in POINT_NAMES for axis in "xyz"]
_REQUIRED = [TIME_COLUMN] + [
    f"{POINT_NAMES[point]}_{axis}"
    for point in (m.THUMB_BASE, *m.KNUCKLES, *m.TIPS)
    for axis in "xyz"
]


def read_unity_csv(text: str, hand: Hand) -> HandMotion | None:  # noqa: ARG001 - one hand a file
    """None if the text is not this table."""
    table = find_table(text, ["thumb_tip_x", "index_tip_x"])
    if table is None:
        return None
    missing = [name for name in _REQUIRED if name not in table.names]
    if missing:
        raise InvalidRecordingError(
            f"The Unity CSV lacks these columns: {', '.join(missing)}. Export it whole."
        )
    time_s = table.numbers([TIME_COLUMN])[:, 0]
    with np.errstate(over="ignore"):
        points = table.numbers(_COLUMNS).reshape(-1, m.POINT_COUNT, 3) * TO_CANONICAL_MM

    untimed = np.isnan(time_s)
    misplaced = untimed & np.isfinite(points).any(axis=(1, 2))
    if misplaced.any():
        raise InvalidRecordingError(
            f"Line {table.lines[int(np.argmax(misplaced))]} has joints but no {TIME_COLUMN}. "
            "Fill it in, or remove the line."
        )
    return assemble("leap", time_s[~untimed], points[~untimed])
