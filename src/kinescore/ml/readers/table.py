"""Reads delimited text: finds the header, the delimiter and the decimal mark."""

import csv
import io
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from kinescore.ml.errors import InvalidRecordingError
from kinescore.ml.motion import Floats

_DELIMITERS = ",;\t|"
_MAX_TITLE_LINES = 50
_BLANKS = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-"})


@dataclass(frozen=True)
class Table:
    """Cells as text, under names in lower case with underscores. `lines` is each row's line."""

    names: list[str]
    rows: list[list[str]]
    lines: list[int]

    def numbers(self, names: Sequence[str]) -> Floats:
        """(rows, len(names)); NaN for a blank cell or a column that the table lacks."""
        values = np.full((len(self.rows), len(names)), np.nan)
        for place, name in enumerate(names):
            if self.names.count(name) > 1:
                raise InvalidRecordingError(f"Two columns are named {name}. Remove one.")
            if name in self.names:
                values[:, place] = self._column(name)
        return values

    def _column(self, name: str) -> Floats:
        at = self.names.index(name)
        cells = [row[at] for row in self.rows]
        try:
            values = np.array(cells, dtype=np.float64)
        except ValueError:
            pairs = zip(cells, self.lines, strict=True)
            values = np.array([_number(cell, line, name) for cell, line in pairs])
        if np.isinf(values).any():
            raise _not_a_number(self.lines[int(np.argmax(np.isinf(values)))], name)
        return values


def find_table(text: str, marks: Collection[str], *, logged: bool = True) -> Table | None:
    """The table whose header has every name in `marks`; None if the text has no such header.

    Unless it was `logged` by a device, a row may start with #, and may leave out its last cells.
    """
    stream = io.StringIO(text, newline=None)
    for number, line in enumerate(islice(stream, _MAX_TITLE_LINES), start=1):
        for delimiter in _DELIMITERS:
            names = _header(line, delimiter)
            if all(mark in names for mark in marks):
                return _read_rows(stream, delimiter, names, number, logged=logged)
    return None


def _header(line: str, delimiter: str) -> list[str]:
    try:
        return _names(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))
    except csv.Error:
        return []


def _names(cells: list[str]) -> list[str]:
    return [re.sub(r"[^a-z0-9]+", "_", cell.lower()).strip("_") for cell in cells]


def _read_rows(
    stream: io.StringIO, delimiter: str, names: list[str], header_line: int, *, logged: bool
) -> Table:
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    width = max(place for place, name in enumerate(names) if name) + 1
    rows, lines = [], []
    try:
        for row in reader:
            line = header_line + reader.line_num
            if _is_filler(row, names, logged=logged):
                continue
            if row[-1].strip().lower() in _BLANKS or not logged:
                # Loggers write too few blanks for a frame with no hand.
                row += [""] * (width - len(row))
            if len(row) < width or any(cell.strip() for cell in row[len(names) :]):
                raise InvalidRecordingError(
                    f"Line {line} has {len(row)} cells but the header has {width}. The file may be "
                    "cut short, or use one character as both delimiter and decimal mark."
                )
            rows.append(row)
            lines.append(line)
    except csv.Error:
        raise InvalidRecordingError(
            f"The table cannot be read at line {header_line + reader.line_num}. "
            "Look for a quotation mark that is never closed."
        ) from None
    return Table(names, rows, lines)


def _is_filler(row: list[str], names: list[str], *, logged: bool) -> bool:
    """A blank row, a comment or the header again."""
    if not any(cell.strip() for cell in row):
        return True
    if row[0].startswith("#") and (logged or not any(cell.strip() for cell in row[1:])):
        return True
    return _names(row[:1]) == names[:1] and _names(row) == names


def _number(cell: str, line: int, name: str) -> float:
    cell = cell.strip().lower().replace("\N{MINUS SIGN}", "-")
    if cell in _BLANKS:
        return np.nan
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        raise _not_a_number(line, name) from None


def _not_a_number(line: int, name: str) -> InvalidRecordingError:
    return InvalidRecordingError(
        f"Line {line}, column {name}, is not a plain number. Correct it, or leave the cell blank."
    )
