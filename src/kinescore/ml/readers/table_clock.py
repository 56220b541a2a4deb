"""Finds each row's time: in a column of numbers or of times of day, or from a rate."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from dateutil import parser

from kinescore.ml.errors import InvalidRecordingError
from kinescore.ml.motion import Floats
from kinescore.ml.readers.columns import Column, named
from kinescore.ml.readers.hints import Hints
from kinescore.ml.readers.table import Table, number
from kinescore.ml.readers.units import SECONDS, choices

_DAY_S = 86_400.0
_MAX_DATES = 3
_USUAL_RATES_HZ = (20.0, 250.0)
_FASTEST_HZ = 4000.0
_EPOCH_YEARS_S = (1e9, 4e9)  # 2001 to 2096
_COUNTER_WRAP = 2**16
_MAX_SKIPPED = 1000
_TITLE_RATE = re.compile(r"(?:sampl\w*|update|output|frame) ?rate\W*(\d+(?:[.,]\d+)?) ?hz", re.I)
_TIME_OF_DAY = re.compile(
    r"(?:([\w ,./-]{5,28}\d)[ t_,]+)?(\d\d?)[:.](\d\d)[:.](\d\d(?:[.,]\d+)?)"
    r" ?([ap]m)? ?(?:z|utc|[+-]\d\d:?\d\d)?"
)


def declared_rate_hz(hints: Hints, stated_hz: float | None) -> float | None:
    """The rate that the file or the caller declares."""
    given_hz = hints.sampling_rate_hz
    if stated_hz is not None and not 0.001 <= stated_hz <= 1e6:
        raise InvalidRecordingError("The file's sampling rate is impossible. Export it again.")
    if stated_hz and given_hz and abs(given_hz / stated_hz - 1) > 0.01:
        raise InvalidRecordingError(
            f"sampling_rate_hz is {given_hz:g} Hz but the file says {stated_hz:g} Hz. "
            "Correct it, or leave it out."
        )
    return stated_hz or given_hz


def title_rate_hz(table: Table) -> float | None:
    found = _TITLE_RATE.search(table.title)
    return number(found[1]) if found else None


def stamps_s(table: Table, columns: Sequence[Column], hints: Hints) -> Floats | None:
    """From any origin; NaN where a row has none. None if no column holds times.

    Of several clocks the preferred is taken, unless it is far coarser than another: a spreadsheet
    rounds an epoch to 1.72E+12.
    """
    clocks, refusals = [], []
    for column in named(columns, "time"):
        try:
            clocks.append(_read_clock(table, column, columns, hints))
        except InvalidRecordingError as refusal:
            refusals.append(refusal)
    ticks = [len(np.unique(clock[~np.isnan(clock)])) for clock in clocks]
    if refusals and max(ticks, default=0) < 2:
        raise refusals[0]
    fine = (clock for clock, n in zip(clocks, ticks, strict=True) if n and 2 * n > max(ticks))
    return next(fine, None)


def counted_s(counts: Floats, rate_hz: float | None) -> Floats:
    """From a counter of samples, so that one which was lost leaves a gap."""
    if rate_hz is None:
        raise InvalidRecordingError(
            "The file has no times. Give `sampling_rate_hz`, or name a time column in `columns`."
        )
    known = np.flatnonzero(~np.isnan(counts))
    counts = np.clip(counts, -1e18, 1e18)
    steps = np.diff(counts[known], prepend=counts[known[:1]])
    wraps = (steps < 0) & (steps + _COUNTER_WRAP > 0) & (steps + _COUNTER_WRAP < _MAX_SKIPPED)
    counts[known] += _COUNTER_WRAP * np.cumsum(wraps)
    return counts / rate_hz


def counter(table: Table, columns: Sequence[Column]) -> Floats | None:
    found = (table.numbers(column.place, "counter") for column in named(columns, "counter"))
    return next((counts for counts in found if not np.isnan(counts).all()), None)


def in_seconds(values: Floats, stated: str | None, hints: Hints) -> Floats:
    unit = hints.unit("time", stated)
    # The caller who names the columns is asked for their units too.
    if unit is None and hints.columns is None:
        unit = _only_possible_unit(values[~np.isnan(values)])
    if unit not in SECONDS:
        raise InvalidRecordingError(
            f"The unit of time is not stated. Give it in `units`: {choices('time')}."
        )
    return values * SECONDS[unit]


def _read_clock(table: Table, column: Column, columns: Sequence[Column], hints: Hints) -> Floats:
    cells = table.texts(column.place)
    first = next(filter(None, cells), None)
    if first is None:
        return np.full(len(cells), np.nan)
    if np.isinf(number(first)):
        return _times_of_day_s(cells, table.lines)
    # `units` is for the column that lacks one, and another clock may well differ from it.
    if column.unit in SECONDS and len(named(columns, "time")) > 1:
        return table.numbers(column.place, "time") * SECONDS[column.unit]
    return in_seconds(table.numbers(column.place, "time"), column.unit, hints)


def _only_possible_unit(values: Floats) -> str | None:
    """The units lie a thousand times apart, so at most one gives a date or a device's rate."""
    distinct = np.unique(np.clip(values, -1e30, 1e30))
    if len(distinct) < 2:
        return None
    step = float(np.median(np.diff(distinct)))
    slowest_hz, fastest_hz = _USUAL_RATES_HZ
    for unit, size_s in SECONDS.items():
        step_s = step * size_s
        if _EPOCH_YEARS_S[0] < distinct[0] * size_s < _EPOCH_YEARS_S[1] and 1e-4 < step_s <= 1:
            return unit
    for unit, size_s in SECONDS.items():
        top_hz = _FASTEST_HZ if unit == "s" else fastest_hz
        if 0.99 / top_hz < step * size_s < 1.01 / slowest_hz:
            return unit
    return None


def _times_of_day_s(cells: list[str], lines: list[int]) -> Floats:
    """Seconds from the first row's midnight. Only differences matter, so a zone does not."""
    time_s, dates = np.full(len(cells), np.nan), dict[str, int]()
    for row, cell in enumerate(cells):
        if not cell:
            continue
        if not (found := _TIME_OF_DAY.fullmatch(cell)):
            raise InvalidRecordingError(
                f"Line {lines[row]}, column time, is neither a number nor a time with seconds. "
                "A spreadsheet may have rounded it: send the device's own file."
            )
        day, hours, minutes, seconds, half = found.groups()
        hour = int(hours) % 12 + 12 * (half == "pm") if half else int(hours)
        time_s[row] = 3600 * hour + 60 * int(minutes) + number(seconds)
        if day:
            if day not in dates and len(dates) == _MAX_DATES:
                raise InvalidRecordingError(
                    f"The timestamps span over {_MAX_DATES} days. Send one task at a time."
                )
            if day not in dates:
                dates[day] = _days_between(next(iter(dates)), day) if dates else 0
            time_s[row] += _DAY_S * dates[day]
    if not dates:
        known = ~np.isnan(time_s)
        time_s[known] = np.unwrap(time_s[known], period=_DAY_S)
    return time_s


def _days_between(*texts: str) -> int:
    """A recording lasts minutes, so of the orders of day and month the nearest is right."""
    gaps: list[int] = []
    for day_first in (False, True):
        with suppress(ValueError, ArithmeticError):
            first, last = (parser.parse(t, dayfirst=day_first, tzinfos=lambda *_: 0) for t in texts)
            gaps.append((last.date() - first.date()).days)
    if not gaps:
        raise InvalidRecordingError("The time column holds an impossible date. Export it again.")
    return min(gaps, key=abs)
