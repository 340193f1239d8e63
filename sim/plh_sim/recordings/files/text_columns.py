"""What each column of a text file holds: I, Q, a packed word, one bit of a bus, or a strobe."""

import re
from collections.abc import Sequence
from itertools import pairwise

from plh.errors import PlhError, brief
from plh_sim.recordings.files.samples import warn
from plh_sim.recordings.files.text_numbers import (
    Spelling,
    has_both_parts,
    is_complex,
    packing_advice,
)

_NAMES = ({"i", "re", "real", "inphase"}, {"q", "im", "imag", "imaginary", "quadrature"})
_BIT_NAME = re.compile(r"(.*?)[ _]?[\[(<]?(\d{1,2})[\])>]?")
_HANDSHAKE_NAME = re.compile(r"(valid|ready|vld|rdy)(\[0:0\])?$", re.IGNORECASE)
_FEWEST_BITS = 3
_MANY_BITS = 8
_ENOUGH_TO_SHOW_A_RISE = 16


def named_pair(names: list[str]) -> tuple[int, int] | None:
    """The columns whose names say I and Q."""
    words = [
        set(re.findall("[a-z]+", name.lower().rsplit("/")[-1].replace("in-", "in")))
        for name in names
    ]
    i, q = ([n for n, each in enumerate(words) if each & wanted] for wanted in _NAMES)
    return (i[0], q[0]) if len(i) == len(q) == 1 and i != q else None


def obvious_columns(names: list[str], rows: list[list[str]], width: int) -> tuple[int, ...]:
    whole = [n for n in range(width) if any(is_complex(row[n]) for row in rows)]
    if len(whole) == 1:
        cells = [row[whole[0]].strip() for row in rows]
        if width > 1 and not any(has_both_parts(cell) for cell in cells):
            raise PlhError(
                f"column {whole[0] + 1} holds only imaginary parts, such as {brief(cells[0])}; "
                "write each sample as one number, such as 1-2i, or as two without the i"
            )
        return (whole[0],)
    if pair := named_pair(names):
        return pair
    if width == 2 and not whole and not _is_count_or_time([row[0] for row in rows]):
        return 0, 1
    if width == 1:
        raise PlhError(f"it has one number to a line; {packing_advice([row[0] for row in rows])}")
    if width - sum(_is_bit(rows, column) for column in range(width)) <= 1 and width > _MANY_BITS:
        raise PlhError(
            "it seems to have a column for each bit; name them i[7] to i[0] and q[7] to q[0] "
            "in a first row, or export I and Q as buses"
        )
    listed = brief(", ".join(filter(None, names))) if names else f"its {width} columns"
    raise PlhError(f"cannot tell which of {listed} are I and Q; give --columns, such as 2,3")


def column_named(wanted: str, names: list[str], width: int) -> int:
    """By its number, its whole name, or its name without the path and the bit range."""
    wanted = wanted.strip().lower()
    if re.fullmatch("[0-9]{1,9}", wanted) and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    found = [
        n
        for n, name in enumerate(name.lower() for name in names)
        if wanted in (name, re.sub(r"^.*[/|]|\s*\[.*\]$", "", name))
    ]
    found = [n for n in found if ":" in names[n]] or found  # a bus, before its own bits
    if len(found) != 1:
        listed = f" among {brief(', '.join(names))}" if names else ""
        raise PlhError(
            f"{len(found)} columns are named {brief(wanted)}{listed}; give one of 1 to {width}"
        )
    return found[0]


def declared_spelling(column: int, names: list[str], radixes: list[str]) -> Spelling | None:
    """The spelling that a radix row and a name such as q[7:0] declare."""
    if column >= len(radixes):
        return None
    bits = re.search(r"\[(\d{1,4}):(\d{1,4})\]$", names[column]) if names else None
    if radixes[column] == "signed" and not bits:
        return Spelling()
    try:
        return Spelling.parse(
            f"{radixes[column]}{abs(int(bits[1]) - int(bits[2])) + 1 if bits else ''}"
        )
    except PlhError:
        raise PlhError(
            f"column {column + 1} is {brief(radixes[column])} of no usable width; "
            "give --numbers, such as hex12"
        ) from None


def find_buses(names: list[str], rows: list[list[str]]) -> dict[str, tuple[int, ...]]:
    """Columns such as q[7] to q[0], under a name such as q[7:0], unless a column has all of q."""
    bits: dict[str, dict[int, int]] = {}
    for column, name in enumerate(names):
        if (found := _BIT_NAME.fullmatch(name)) and _is_bit(rows, column):
            bits.setdefault(found[1], {})[int(found[2])] = column
    wholes = {re.sub(r"\s*\[\d+(:|\.\.)\d+\]$", "", name) for name in names}
    return {
        f"{bus}[{max(places)}:{min(places)}]": tuple(places[n] for n in sorted(places)[::-1])
        for bus, places in bits.items()
        if rows
        and bus not in wholes
        and max(places) - min(places) + 1 == len(places) >= _FEWEST_BITS
    }


def with_buses(cells: list[str], buses: Sequence[Sequence[int]]) -> list[str]:
    bits = [cell if len(cell) == 1 else f"({cell})" for cell in map(str.strip, cells)]
    return cells + ["".join(bits[column] for column in bus) for bus in buses]


def bus_spelling(bits: int, given: Spelling | None) -> Spelling:
    if given and given.kind == "offset":
        raise PlhError("a column for each bit is read as two's complement; leave out --numbers")
    return Spelling.parse(f"binary{bits}")


def find_strobes(
    valid: str | Sequence[str] | None, names: list[str], rows: list[list[str]], width: int
) -> list[int]:
    given = [valid] if isinstance(valid, str) else valid or []
    strobes = [column_named(name, names, width) for each in given for name in each.split(",")]
    kept = [row for row in rows if all(row[column].strip() != "0" for column in strobes)]
    for column, name in enumerate(names[:width]):
        if _HANDSHAKE_NAME.search(name) and {row[column].strip() for row in kept} >= {"0", "1"}:
            warn(
                f"rows where {brief(name)} is 0 are read as samples; "
                f"if they are stalls, add --valid {column + 1}"
            )
    return strobes


def _is_bit(rows: list[list[str]], column: int) -> bool:
    """A few bad cells are allowed, so that each can be refused by its line."""
    bits = sum(row[column].strip().lower() in ("0", "1", "x", "z", "u") for row in rows)
    return bits >= 0.9 * len(rows)


def _is_count_or_time(cells: list[str]) -> bool:
    try:
        return len(cells) > _ENOUGH_TO_SHOW_A_RISE and all(
            a < b for a, b in pairwise(map(float, cells))
        )
    except ValueError:
        return False
