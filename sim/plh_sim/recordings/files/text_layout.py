"""Working out, from its first lines, where a text file keeps I and Q."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from plh.errors import PlhError, brief
from plh_sim.recordings.files.text_columns import (
    bus_spelling,
    column_named,
    declared_spelling,
    find_buses,
    find_strobes,
    named_pair,
    obvious_columns,
    with_buses,
)
from plh_sim.recordings.files.text_numbers import (
    Spelling,
    closed_up,
    is_unknown,
)

_SPREADSHEET_ERROR = r"#(?:N/A|NV|[A-Z/0]+[!?]|#+(?=[,;\t]-?\d))"
_COMMENT = re.compile(rf"\s*(?!{_SPREADSHEET_ERROR})(?:#|%|//)")
_BRACKETED_PAIR = re.compile(r"\s*[(\[]([^()\[\]ij]+)[)\]],?\s*")
_RADIX_ROW = re.compile(r"radix\s*-\s*", re.IGNORECASE)
_NUMBER = r"[-−+(\[.,\s]*(?:\d[-−+.,*)\]\s\da-fhijmx']*|nan|inf|n/a)|" + _SPREADSHEET_ERROR
_NUMERIC_CELL = re.compile(_NUMBER, re.IGNORECASE)
_HEX_CELL = re.compile(f"[0-9a-f]+h?|{_NUMBER}", re.IGNORECASE)
_DECIMAL_COMMAS = re.compile(r"\d\s+[-−+]?\d+,\d|\d,\d\S*(?<=\d)\s+[-−+]?\d")
"""A number with a comma inside it, and only blanks between it and the next."""
_LONG_ROW = 16


@dataclass(frozen=True)
class TextOptions:
    """What the user says of a text file. Columns are named, or counted from 1."""

    columns: str | None = None
    """I and Q, or one column that holds both."""
    numbers: str | None = None
    """signed, or hex, binary, octal, unsigned or offset with the width, such as hex12."""
    valid: str | Sequence[str] | None = None
    """A column that is 0 on rows to leave out, or several, such as `tvalid` and `tready`."""


@dataclass(frozen=True)
class Layout:
    delimiter: str | None
    first_line: int
    width: int
    columns: tuple[int, ...]
    """Empty if the samples run along the rows."""
    spellings: tuple[Spelling | None, ...] = (None, None)
    """For each column. None where nothing says, which means decimals that must show a sign."""
    valid: int | None = None
    also_valid: tuple[int, ...] = ()
    buses: tuple[tuple[int, ...], ...] = ()
    """Columns of single bits, highest first. Each bus is joined into a column after the last."""

    @property
    def strobes(self) -> tuple[int, ...]:
        """The columns that must all be 1 on a row that holds a sample."""
        return () if self.valid is None else (self.valid, *self.also_valid)


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def split(line: str, delimiter: str | None) -> list[str]:
    if pair := _BRACKETED_PAIR.fullmatch(line):
        line = pair[1]
    if delimiter is None:
        if "i" in line or "j" in line or "I" in line or "J" in line:
            line = closed_up(line)
        return line.replace('"', " ").split()
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def find_layout(head: list[tuple[int, str]], options: TextOptions) -> Layout:
    """`head` is the file's first lines that are not blank, with their numbers."""
    given = None if options.numbers is None else Spelling.parse(options.numbers)
    body = [(number, line) for number, line in head if not is_comment(line)]
    typical = body[len(body) * 3 // 4][1] if body else ""
    delimiter = _delimiter(typical)
    width = len(split(typical, delimiter))
    names, radixes, first_line = _heading(head, delimiter, width, given)

    rows = [split(line, delimiter) for number, line in body if number >= first_line]
    if width > _LONG_ROW and len(rows) <= 2:
        return Layout(delimiter, first_line, width, (), (given, given))
    rows = [row for row in rows if len(row) == width]
    buses = find_buses(names, rows)
    rows = [with_buses(row, list(buses.values())) for row in rows]
    names = [*names, *buses]
    if options.columns is not None:
        wanted = options.columns.split(",")
        columns = tuple(column_named(name, names, width + len(buses)) for name in wanted)
        if len(columns) > 2 or len(set(columns)) < len(columns):
            raise PlhError(f"--columns is {brief(options.columns)}; give two, such as 2,3")
    elif width == 1 and given and given.bits:
        columns = (0,)
    else:
        bits = {bit for bus in buses.values() for bit in bus}
        columns = obvious_columns([n * (c not in bits) for c, n in enumerate(names)], rows, width)
    spellings = tuple(
        bus_spelling(len(buses[names[column]]), given)
        if column >= width
        else given or declared_spelling(column, names, radixes)
        for column in columns
    )
    if min(columns) >= width and len(set(spellings)) > 1:
        raise PlhError(f"{' and '.join(brief(names[c]) for c in columns)} differ in width; mend it")
    strobes = find_strobes(options.valid, names, rows, width)
    valid, also_valid = (strobes[0] if strobes else None), tuple(strobes[1:])
    joined = tuple(buses.values())
    return Layout(delimiter, first_line, width, columns, spellings, valid, also_valid, joined)


def _heading(
    head: list[tuple[int, str]], delimiter: str | None, width: int, given: Spelling | None
) -> tuple[list[str], list[str], int]:
    """The columns' names, their radixes, and the first line of numbers.

    Titles may stand above the row of names, and units or a logic analyser's radixes below it.
    """
    numeric = _HEX_CELL if given and given.kind == "hex" else _NUMERIC_CELL
    names: list[str] = []
    radixes: list[str] = []
    first_line = 0
    for number, line in head:
        commented = is_comment(line)
        cells = [
            cell.strip() for cell in split(line.lstrip("#%/ ") if commented else line, delimiter)
        ]
        count = sum(numeric.fullmatch(cell) is not None for cell in cells)
        # A row of X counts as numbers. But a first row such as x1,x2 names the columns.
        could_be_names = not count and not names and len(set(cells)) == len(cells)
        if not could_be_names and all(numeric.fullmatch(c) or is_unknown(c) for c in cells):
            count = len(cells)
        if not commented and 2 * count > len(cells):
            return names, radixes, first_line or number
        if any(map(_RADIX_ROW.match, cells)):
            radixes = [_RADIX_ROW.sub("", cell).lower() for cell in cells]
            numeric = _HEX_CELL if "hex" in radixes else numeric
        elif len(cells) == width and not count:
            are_units = named_pair(names) or len(set(names)) == width > len(set(cells))
            names, first_line = names if are_units and not named_pair(cells) else cells, 0
        elif len(cells) == width and not commented:
            first_line = first_line or number
    raise PlhError("it has no rows of numbers; give a line for each sample, as I,Q")


def _delimiter(line: str) -> str | None:
    """None stands for blanks."""
    for delimiter in ";|":
        if delimiter in line:
            return delimiter
    if _DECIMAL_COMMAS.search(line):
        return "\t" if "\t" in line else None
    if "," in line:
        return ","
    return "\t" if "\t" in line.strip() and " " not in line.strip() else None
