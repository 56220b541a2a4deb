"""Tables of accelerometers and gyroscopes, whichever device wrote them."""

from collections.abc import Iterator, Sequence

import numpy as np

from kinescore.ml.errors import InvalidRecordingError, UnreadableError
from kinescore.ml.motion import Floats, Mask
from kinescore.ml.readers import table_clock
from kinescore.ml.readers.columns import (
    Column,
    Triple,
    named,
    require_axes,
    triples,
    unit_of,
    version_rank,
)
from kinescore.ml.readers.dialects import device_units
from kinescore.ml.readers.source import Reading
from kinescore.ml.readers.streams import Part, Stream, kind_of, part_in_name
from kinescore.ml.readers.table import Table
from kinescore.ml.readers.units import KIND_OF

_PARTS: dict[str, Part] = {
    "acc": "accelerometer",
    "gyro": "gyroscope",
    "thumb_gyro": "thumb gyroscope",
    "index_gyro": "index gyroscope",
}


def read_inertial_table(table: Table, columns: Sequence[Column], reading: Reading) -> list[Stream]:
    usual = device_units(table, columns, reading.name)
    sensors = list(_sensors(table, columns, reading))
    rate_hz = table_clock.declared_rate_hz(reading.hints, table_clock.title_rate_hz(table))
    stamps_s = _stamps_s(table, columns, reading, rate_hz)
    streams = []
    for part, triple, rows, rank in sensors:
        readings = np.column_stack([table.numbers(c.place, c.label) for c in require_axes(triple)])
        # A blank cell is a lost sample, or a row of another sensor.
        keep = rows & np.isfinite(readings).all(axis=1)
        reading.limits.check_steps(int(keep.sum()), "sample")
        if (untimed := keep & np.isnan(stamps_s)).any():
            raise InvalidRecordingError(
                f"Line {table.lines[int(np.argmax(untimed))]} has readings but no time. "
                "Fill it in, or remove the line."
            )
        unit = reading.hints.unit(kind_of(part), unit_of(triple) or usual.get(kind_of(part)))
        streams.append(Stream(part, stamps_s[keep], readings[keep], unit, rate_hz, rank))
    return streams


def _stamps_s(
    table: Table, columns: Sequence[Column], reading: Reading, rate_hz: float | None
) -> Floats:
    counts = table_clock.counter(table, columns)
    if counts is not None and rate_hz:
        # Xsens counts SampleTimeFine in ticks whose length differs between its devices.
        columns = [c for c in columns if table.names[c.place] != "sampletimefine"]
    if (stamps_s := table_clock.stamps_s(table, columns, reading.hints)) is not None:
        return stamps_s
    steps = np.arange(len(table.rows), dtype=float) if counts is None else counts
    return table_clock.counted_s(steps, rate_hz)


def _sensors(
    table: Table, columns: Sequence[Column], reading: Reading
) -> Iterator[tuple[Part, Triple, Mask, int]]:
    """Each sensor's columns, its rows and its rank."""
    found = {
        quantity: triple
        for side in (None, reading.hand)
        for (its_side, quantity), triple in triples(c for c in columns if c.side == side).items()
        if its_side == side
    }
    rows = _rows_of_hand(table, columns, reading)
    rank = version_rank(reading.name)
    if "headphone" in reading.name.lower():
        raise UnreadableError("The file's name says that it is of headphones. Send the hand's.")
    if own := [quantity for quantity in _PARTS if quantity in found]:
        yield from ((_PARTS[quantity], found[quantity], rows, rank) for quantity in own)
    elif "axis" not in found:
        raise UnreadableError(
            f"The table has no accelerometer or gyroscope for the {reading.hand} hand. "
            "Check the file and `hand`."
        )
    elif kinds := _sensor_names(table, columns):
        for name in dict.fromkeys(kinds):
            if (part := part_in_name(name)) not in (None, "other"):
                yield part, found["axis"], rows & (np.array(kinds) == name), version_rank(name)
    else:
        yield _part_of_bare_axes(found["axis"], reading), found["axis"], rows, rank


def _rows_of_hand(table: Table, columns: Sequence[Column], reading: Reading) -> Mask:
    """Where one table holds both wrists, only this one's rows."""
    for column in named(columns, "side"):
        sides = table.texts(column.place)
        for left, right in (("left", "right"), ("l", "r")):
            if {left, right} <= set(sides):
                return np.array([side == (left, right)[reading.hand == "right"] for side in sides])
    return np.ones(len(table.rows), dtype=bool)


def _sensor_names(table: Table, columns: Sequence[Column]) -> list[str]:
    """Each row's sensor, if a column says which of ours it is."""
    for column in named(columns, "sensor"):
        names = [name[:50] for name in table.texts(column.place)]
        if len(set(names)) <= 50 and any(map(part_in_name, set(names))):
            return names
    return []


def _part_of_bare_axes(triple: Triple, reading: Reading) -> Part:
    """By the unit in the header, else by the file's name, else by the caller's one unit."""
    by_name = part_in_name(reading.name)
    if by_name == "other":
        raise UnreadableError(
            "The file's name says that it is of another sensor, such as gravity or a magnetometer. "
            "Send the accelerometer's or the gyroscope's."
        )
    both: tuple[Part, ...] = ("accelerometer", "gyroscope")
    if unit := unit_of(triple):
        fitting = [part for part in both if kind_of(part) == KIND_OF[unit]]
    else:
        fitting = [by_name] if by_name else [p for p in both if reading.hints.unit(kind_of(p))]
    if len(fitting) != 1:
        raise UnreadableError(
            "The columns x, y and z do not say which sensor they are of, nor does the file's name. "
            "Give their one unit in `units`, or name the file Accelerometer.csv or Gyroscope.csv."
        )
    return fitting[0]
