"""Working out, from its first lines, where a text file keeps I and Q."""

import csv
import re
from dataclasses import dataclass
from itertools import pairwise

from plh.errors import PlhError, brief
from plh_sim.recordings.files.text_numbers import Spelling, is_complex

_SPREADSHEET_ERROR = r"#(?:N/A|NV|[A-Z/0]+[!?]|#+(?=[,;\t]-?\d))"
_COMMENT = re.compile(rf"\s*(?!{_SPREADSHEET_ERROR})(?:#|%|//)")
_BRACKETED_PAIR = re.compile(r"\s*[(\[]([^()\[\]ij]+)[)\]],?\s*")
_NAMES = ({"i", "re", "real", "inphase"}, {"q", "im", "imag", "imaginary", "quadrature"})
_RADIX_ROW = re.compile(r"radix\s*-\s*", re.IGNORECASE)
_NUMBER = r"[-−+(\[.,\s]*(?:\d[-−+.,)\]\s\da-fhijx']*|nan|inf|n/a)|" + _SPREADSHEET_ERROR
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
    valid: str | None = None
    """A column that is 0 on rows to leave out."""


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


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def split(line: str, delimiter: str | None) -> list[str]:
    if pair := _BRACKETED_PAIR.fullmatch(line):
        line = pair[1]
    if delimiter is None:
        if "i" in line or "j" in line:  # MATLAB displays 1 + 2i
            line = re.sub(r"(?<=\d)\s+([-+])\s+(?=[\d.])", r"\1", line)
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
    numeric = _HEX_CELL if given and given.kind == "hex" else _NUMERIC_CELL
    typical = body[len(body) * 3 // 4][1] if body else ""
    delimiter = _delimiter(typical)
    width = len(split(typical, delimiter))

    # Titles may stand above the row of names, and a logic analyser's radix row below it.
    names: list[str] = []
    radixes: list[str] = []
    first_line = 0
    for number, line in head:
        commented = is_comment(line)
        cells = [
            cell.strip() for cell in split(line.lstrip("#%/ ") if commented else line, delimiter)
        ]
        count = sum(numeric.fullmatch(cell) is not None for cell in cells)
        if not commented and 2 * count > len(cells):
            first_line = first_line or number
            break
        if cells and _RADIX_ROW.match(cells[0]):
            radixes = [_RADIX_ROW.sub("", cell).lower() for cell in cells]
        elif len(cells) == width and not count:
            # Units may stand below the names.
            names, first_line = names if _named_pair(names) and not _named_pair(cells) else cells, 0
        elif len(cells) == width and not commented:
            first_line = first_line or number
    else:
        raise PlhError("it has no rows of numbers; give a line for each sample, as I,Q")

    rows = [split(line, delimiter) for number, line in body if number >= first_line]
    if width > _LONG_ROW and len(rows) <= 2:
        return Layout(delimiter, first_line, width, (), (given, given))
    rows = [row for row in rows if len(row) == width]
    if options.columns is None:
        columns = _obvious_columns(names, rows, width)
    else:
        columns = tuple(_column(name, names, width) for name in options.columns.split(","))
        if len(columns) > 2 or len(set(columns)) < len(columns):
            raise PlhError(f"--columns is {brief(options.columns)}; give two, such as 2,3")
    spellings = tuple(given or _declared(column, names, radixes) for column in columns)
    valid = None if options.valid is None else _column(options.valid, names, width)
    return Layout(delimiter, first_line, width, columns, spellings, valid)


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


def _named_pair(names: list[str]) -> tuple[int, int] | None:
    """The columns whose names say I and Q."""
    words = [
        set(re.findall("[a-z]+", name.lower().rsplit("/")[-1].replace("in-", "in")))
        for name in names
    ]
    i, q = ([n for n, each in enumerate(words) if each & wanted] for wanted in _NAMES)
    return (i[0], q[0]) if len(i) == len(q) == 1 and i != q else None


def _obvious_columns(names: list[str], rows: list[list[str]], width: int) -> tuple[int, ...]:
    whole = [n for n in range(width) if any(is_complex(row[n]) for row in rows)]
    if len(whole) == 1:
        return (whole[0],)
    if pair := _named_pair(names):
        return pair
    if width == 2 and not whole and not _is_count_or_time([row[0] for row in rows]):
        return 0, 1
    if width == 1:
        raise PlhError(
            "it has one number to a line; save I and Q as two columns or, if each word packs "
            "both, give --columns 1 and the whole width, such as --numbers hex16"
        )
    listed = brief(", ".join(names)) if names else f"its {width} columns"
    raise PlhError(f"cannot tell which of {listed} are I and Q; give --columns, such as 2,3")


def _is_count_or_time(cells: list[str]) -> bool:
    try:
        return len(cells) > _LONG_ROW and all(a < b for a, b in pairwise(map(float, cells)))
    except ValueError:
        return False


def _column(wanted: str, names: list[str], width: int) -> int:
    """By its number, its whole name, or its name without the path and the bit range."""
    wanted = wanted.strip().lower()
    if re.fullmatch("[0-9]{1,9}", wanted) and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    found = [
        n
        for n, name in enumerate(name.lower() for name in names)
        if wanted in (name, re.sub(r"^.*[/|]|\s*\[.*\]$", "", name))
    ]
    if len(found) != 1:
        raise PlhError(f"{len(found)} columns are named {brief(wanted)}; give one of 1 to {width}")
    return found[0]


def _declared(column: int, names: list[str], radixes: list[str]) -> Spelling | None:
    """The spelling that a radix row and a name such as q[7:0] declare."""
    if column >= len(radixes):
        return None
    if radixes[column] == "signed":
        return Spelling()
    bits = re.search(r"\[(\d{1,4}):(\d{1,4})\]$", names[column]) if names else None
    try:
        return Spelling.parse(
            f"{radixes[column]}{abs(int(bits[1]) - int(bits[2])) + 1 if bits else ''}"
        )
    except PlhError:
        raise PlhError(
            f"column {column + 1} is {brief(radixes[column])} of no usable width; "
            "give --numbers, such as hex12"
        ) from None
