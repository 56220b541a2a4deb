"""Reads delimited text: finds the header, the delimiter and the decimal mark."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

import numpy as np

from kinescore.ml.errors import InvalidRecordingError
from kinescore.ml.motion import Floats
from kinescore.ml.readers.limits import UNLIMITED, Limits

Recogniser = Callable[[list[str]], bool]

# A comma may be a decimal mark, and a space may be padding, so they come last.
_DELIMITERS = ";\t|, "
_MAX_TITLE_LINES = 50
_MAX_HEADER_CHARACTERS = 100_000
_BLANKS = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-"})
_GROUPED = re.compile(
    r"[+-]?\d{1,3}(?P<separator>[ ',.])\d{3}((?P=separator)\d{3})*((?!(?P=separator))[.,]\d+)?"
)
_ONE_GROUP = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_LINE = re.compile(r"([^\r\n]*)(?:\r\n?|\n|\Z)")


@dataclass(frozen=True)
class Table:
    """Cells as text. `title` is the text above the header, and `lines` is each row's line."""

    title: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]

    @property
    def names(self) -> list[str]:
        return plain_names(self.header)

    def without_first_row(self) -> Self:
        return replace(self, rows=self.rows[1:], lines=self.lines[1:])

    def texts(self, place: int) -> list[str]:
        """Trimmed and in lower case; empty for a blank cell."""
        cells = (row[place].strip().lower() for row in self.rows)
        return ["" if cell in _BLANKS else cell for cell in cells]

    def numbers(self, place: int, label: str) -> Floats:
        """NaN for a blank cell. Messages use `label`, since a header can hold a person's name."""
        cells = [row[place] if place < len(row) else "" for row in self.rows]
        try:
            values = np.array(cells, dtype=np.float64)
        except ValueError:
            values = np.array([number(cell) for cell in cells])
        if np.isinf(values).any():
            raise InvalidRecordingError(
                f"Line {self.lines[int(np.argmax(np.isinf(values)))]}, column {label}, is not a "
                "plain number. Correct it, or leave the cell blank."
            )
        if (row := _grouped_in_thousands(cells, values)) is not None:
            raise InvalidRecordingError(
                f"Line {self.lines[row]}, column {label}, may have a thousands separator or a "
                "decimal mark. Save the numbers with no separator."
            )
        return values


def plain_names(cells: list[str]) -> list[str]:
    return [re.sub(r"[^a-z0-9]+", "_", cell.lower()).strip("_") for cell in cells]


def number(cell: str) -> float:
    """NaN for a blank, and infinity for what is not a number."""
    cell = unicodedata.normalize("NFKC", cell).strip().lower().replace("\N{MINUS SIGN}", "-")
    try:
        return np.nan if cell in _BLANKS else float(cell.replace(",", "."))
    except ValueError:
        grouped = _GROUPED.fullmatch(cell)
        return number(cell.replace(grouped["separator"], "")) if grouped else np.inf


def _grouped_in_thousands(cells: list[str], values: Floats) -> int | None:
    """A row that shows 1,020 beside whole numbers such as 980, if no cell rules that out."""
    sizes = np.abs(values)
    fractions = np.flatnonzero(sizes != np.round(sizes))
    fractions = fractions[~np.isnan(sizes[fractions])]
    if not (len(fractions) and ((sizes >= 100) & (sizes < 1000)).any()):
        return None
    if not all(_ONE_GROUP.fullmatch(cells[row].strip()) for row in fractions):
        return None
    # With three decimals throughout, whole numbers have them too.
    bare = (cell.strip(" +-") for cell in cells)
    return int(fractions[0]) if any(len(cell) == 3 and cell.isdecimal() for cell in bare) else None


def find_table(
    text: str, is_header: Recogniser, limits: Limits = UNLIMITED, *, logged: bool = True
) -> Table | None:
    """The table under the first line that `is_header`; None if there is none.

    Unless it was `logged` by a device, a row may start with #, and may leave out its last cells.
    """
    start = _find_line(text, is_header, _DELIMITERS if logged else _DELIMITERS.strip(" "))
    if start is None:
        return None
    width = max(place for place, name in enumerate(plain_names(start.cells)) if name) + 1
    rows, lines = list[list[str]](), []
    for line, row in _rows(text, start, limits, header=start.cells, logged=logged):
        # Loggers write too few blanks for a frame with no hand.
        if len(row) < width and (row[-1].strip().lower() in _BLANKS or not logged):
            limits.check_values(width * len(rows))
            row += [""] * (width - len(row))
        if len(row) < width or any(cell.strip() for cell in row[len(start.cells) :]):
            raise InvalidRecordingError(
                f"Line {line} has {len(row)} cells but the header has {width}. The file may be "
                "cut short, or use one character as both delimiter and decimal mark."
            )
        rows.append(row)
        lines.append(line)
    return Table(start.title, start.cells, rows, lines)


def find_bare_table(text: str, is_row: Recogniser, limits: Limits) -> Table | None:
    """A table with no header, from the first line that `is_row`. Rows lose their last blanks."""
    start = _find_line(text, lambda cells: is_row(_trimmed(cells)), _DELIMITERS)
    if start is None:
        return None
    found = [(start.line, start.cells), *_rows(text, start, limits, header=[], logged=True)]
    return Table(start.title, [], [_trimmed(row) for _, row in found], [line for line, _ in found])


@dataclass(frozen=True)
class _Start:
    title: str
    line: int
    delimiter: str
    cells: list[str]


def _find_line(text: str, accepts: Recogniser, delimiters: str) -> _Start | None:
    for line, found in enumerate(islice(_LINE.finditer(text), _MAX_TITLE_LINES), start=1):
        if found.end() - found.start() > _MAX_HEADER_CHARACTERS:
            continue
        # The delimiter that gives the most cells is the table's, even if a name holds another.
        splits = [(_split(found[1], d), d) for d in delimiters if d in found[1] or d == ","]
        if accepted := [(cells, d) for cells, d in splits if cells and accepts(cells)]:
            cells, delimiter = max(accepted, key=lambda split: (split[1] != " ", len(split[0])))
            return _Start(text[: found.start()], line, delimiter, cells)
    return None


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _rows(
    text: str, start: _Start, limits: Limits, *, header: list[str], logged: bool
) -> Iterator[tuple[int, list[str]]]:
    limits.check_rows(max(text.count("\n"), text.count("\r")))
    limits.check_values(text.count(start.delimiter))
    lines = (found[1] + "\n" for found in islice(_LINE.finditer(text), start.line, None))
    reader = csv.reader(lines, delimiter=start.delimiter, skipinitialspace=True)
    names = plain_names(header)
    try:
        for row in reader:
            if not _is_filler(row, names, logged=logged):
                yield start.line + reader.line_num, row
    except csv.Error:
        raise InvalidRecordingError(
            f"The table cannot be read at line {start.line + reader.line_num}. "
            "Look for a quotation mark that is never closed."
        ) from None


def _is_filler(row: list[str], names: list[str], *, logged: bool) -> bool:
    """A blank row, a comment or the header again."""
    if not any(cell.strip() for cell in row):
        return True
    if row[0].startswith("#") and (logged or not any(cell.strip() for cell in row[1:])):
        return True
    return plain_names(row[:1]) == names[:1] and plain_names(row) == names


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]
