"""The ways that programs spell samples in text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from plh.errors import PlhError, brief

_BASES = {"hex": 16, "binary": 2, "octal": 8, "unsigned": 10, "offset": 10}
_RADIX_MARKS = {"hex": r"^(\d*'h|0x)|h$", "binary": r"^(\d*'b|0b)|b$"}
_MOST_BITS = 64
_CURE = "give signed, or hex, binary, octal, unsigned or offset with the width, such as hex12"


class BadCell(Exception):
    def __init__(self, row: int, complaint: str) -> None:
        self.row, self.complaint = row, complaint


@dataclass(frozen=True)
class Spelling:
    """Signed decimals, or a pattern of bits: two's complement, unless the kind is `offset`."""

    kind: str = "signed"
    bits: int = 0

    @classmethod
    def parse(cls, text: str) -> "Spelling":
        if text.strip().lower() == "signed":
            return cls()
        found = re.fullmatch(r"([a-z]+)([0-9]{1,2})", text.strip().lower())
        if not found or found[1] not in _BASES or not 2 <= int(found[2]) <= _MOST_BITS:
            raise PlhError(f"--numbers is {brief(text)}; {_CURE}")
        return cls(found[1], int(found[2]))

    def values(self, cells: Sequence[str]) -> NDArray[np.float64]:
        if self.kind == "signed":
            return _decimals(cells)
        return self._signed(self._patterns(cells), self.bits)

    def halves(self, cells: Sequence[str]) -> NDArray[np.complex128]:
        """Words with I in the low half and Q in the high half, as on the core's `tdata`."""
        half, patterns = self.bits // 2, self._patterns(cells)
        low, high = patterns & np.uint64((1 << half) - 1), patterns >> np.uint64(half)
        return self._signed(low, half) + 1j * self._signed(high, half)

    def _signed(self, patterns: NDArray[np.uint64], bits: int) -> NDArray[np.float64]:
        if self.kind == "offset":
            return patterns.astype(np.float64) - ((1 << bits) - 1) / 2
        return ((patterns << np.uint64(64 - bits)).view(np.int64) >> 64 - bits).astype(np.float64)

    def _patterns(self, cells: Sequence[str]) -> NDArray[np.uint64]:
        marks = re.compile(_RADIX_MARKS.get(self.kind, "^$"), re.IGNORECASE)
        patterns = np.empty(len(cells), np.uint64)
        for row, cell in enumerate(cells):
            try:
                value = int(marks.sub("", cell.strip()), _BASES[self.kind])
            except ValueError:
                value = -1
            if not 0 <= value < 1 << self.bits:
                raise BadCell(row, f"is not {self.kind} of {self.bits} bits; check --numbers")
            patterns[row] = value
        return patterns


def is_complex(cell: str) -> bool:
    return re.search(r"\d[ijIJ]\)?$", cell.strip()) is not None


def complex_values(cells: Sequence[str]) -> NDArray[np.complex128]:
    """MATLAB's 1+2i and NumPy's (1+2j)."""
    values = np.empty(len(cells), np.complex128)
    for row, cell in enumerate(cells):
        plain = re.sub(r"[iI](?=\)?$)", "j", _plain(cell)).replace("+-", "-")
        try:
            values[row] = complex(plain)
        except ValueError:
            raise BadCell(row, "is not a complex number such as 1-2i; mend it") from None
    return values


def _decimals(cells: Sequence[str]) -> NDArray[np.float64]:
    _refuse_thousands(cells[:1000])
    try:
        return np.array(cells, np.float64)
    except ValueError:
        pass
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        try:
            values[row] = float(_plain(cell))
        except ValueError:
            is_hex = re.fullmatch(r"\s*(0x|\d*'h)?[0-9a-f]+h?\s*", cell, re.IGNORECASE)
            cure = "for hex, give the width, such as --numbers hex8" if is_hex else "mend it"
            raise BadCell(row, f"is not a decimal number; {cure}") from None
    return values


def _plain(cell: str) -> str:
    return "".join(cell.split()).replace("−", "-").replace(",", ".")


def _refuse_thousands(cells: Sequence[str]) -> None:
    """Among whole numbers, 1,234 and 1.234 may each be a thousand times the other."""
    marked = [row for row, cell in enumerate(cells) if "," in cell or "." in cell]
    grouped = (re.fullmatch(r"\s*[-−+]?[1-9]\d{0,2}[.,]\d{3}\s*", cells[row]) for row in marked)
    if 0 < len(marked) < len(cells) and all(grouped):
        raise BadCell(marked[0], "may hold a thousands separator; save the numbers without any")
