"""The ways that programs spell samples in text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from plh.errors import PlhError, brief

_BASES = {"hex": 16, "binary": 2, "octal": 8, "unsigned": 10, "offset": 10, "signed": 10}
_RADIX_MARKS = {"hex": r"^(\d*'h|0x)|h$", "binary": r"^(\d*'b|0b)|b$"}
_MOST_BITS = 64
_CURE = "give signed, or hex, binary, octal, unsigned or offset with the width, such as hex12"
_UNKNOWN = re.compile(
    r"(?!0x[\da-f]+$)(\d*'[hbdo]|0[xb])?[\da-f]*[xzuw][\da-fxzuw]*", re.IGNORECASE
)
_UNIT = r"(?:im|[ij])"
_IMAGINARY_LAST = re.compile(rf"(?<=[\d.])\s*\*?\s*{_UNIT}(?=\)?$)", re.IGNORECASE)
_IMAGINARY_FIRST = re.compile(rf"(?<=[-+]){_UNIT}\s*\*?\s*([-+]?[\d.][^)]*)", re.IGNORECASE)
_IMAGINARY_PART = re.compile(
    r"(?<=[\d.])\s*([-+−])\s*([-+−]?)\s*(?:"
    r"([\d.,]+(?:e[-+]?\d+)?)\s*\*?\s*(?:im|[ij])\b|[ij]\s*\*?\s*([-+]?[\d.,]+(?:e[-+]?\d+)?))",
    re.IGNORECASE,
)
"""The second half of a complex number, however it is spaced: + -2i, - 2 * j or + j2."""
_USUAL_WIDTHS = (8, 12, 16, 24, 32, 64)
_USUAL_HALVES = (8, 12, 16, 32)
_ENOUGH_WORDS = 32
_SPELT = {
    "binary": re.compile(r"(\d*'b|0b)[01]+|[01]{6,}b?", re.IGNORECASE),
    "unsigned": re.compile(r"\d+"),
    "signed": re.compile(r"[-+]?\d+"),
    "hex": re.compile(r"(\d*'h|0x)?[\da-f]+h?", re.IGNORECASE),
}
"""How each kind looks. The first that fits every word is the likeliest."""


class BadCell(Exception):
    def __init__(self, row: int, complaint: str) -> None:
        self.row, self.complaint = row, complaint


@dataclass(frozen=True)
class Spelling:
    """Signed decimals, or a pattern of bits: two's complement, unless the kind is `offset`.

    Signed decimals need a width only where one number packs both I and Q.
    """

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
        half, patterns = self.bits // 2, self._patterns(cells, packed=True)
        low, high = patterns & np.uint64((1 << half) - 1), patterns >> np.uint64(half)
        if np.count_nonzero(low) >= _ENOUGH_WORDS and not high.any():
            raise BadCell(0, f"and the words after it have no Q; {advice(cells, self.kind, True)}")
        return self._signed(low, half) + 1j * self._signed(high, half)

    def _signed(self, patterns: NDArray[np.uint64], bits: int) -> NDArray[np.float64]:
        if self.kind == "offset":
            return patterns.astype(np.float64) - ((1 << bits) - 1) / 2
        return ((patterns << np.uint64(64 - bits)).view(np.int64) >> 64 - bits).astype(np.float64)

    def _patterns(self, cells: Sequence[str], packed: bool = False) -> NDArray[np.uint64]:
        marks = re.compile(_RADIX_MARKS.get(self.kind, "^$"), re.IGNORECASE)
        patterns = np.empty(len(cells), np.uint64)
        least = -(1 << self.bits - 1) if self.kind == "signed" else 0
        for row, cell in enumerate(cells):
            try:
                value = int(marks.sub("", cell.strip()), _BASES[self.kind])
            except ValueError:
                cure = advice(cells, None, packed)
                raise BadCell(row, f"is not {self.kind} of {self.bits} bits; {cure}") from None
            if not least <= value < least + (1 << self.bits):
                cure = advice(cells, self.kind if value >= 0 else None, packed)
                raise BadCell(row, f"is not {self.kind} of {self.bits} bits; {cure}")
            patterns[row] = value % (1 << self.bits)
        return patterns


def advice(cells: Sequence[str], kind: str | None = None, packed: bool = False) -> str:
    """The --numbers that these whole numbers seem to need. `kind` is theirs, if it is known."""
    words = [cell.strip() for cell in cells[:1000] if not is_unknown(cell)]
    kind = kind or next((k for k, w in _SPELT.items() if all(map(w.fullmatch, words))), None)
    try:
        marks = re.compile(_RADIX_MARKS.get(kind or "", "^$"), re.IGNORECASE)
        digits = [marks.sub("", word) for word in words]
        values = [int(each, _BASES[kind or ""]) for each in digits]
        bits = max((value if value >= 0 else ~value).bit_length() for value in values)
    except (KeyError, ValueError):
        return "mend it"
    bits += kind == "signed"
    if kind in ("hex", "binary") and len({len(each) for each in digits}) == 1:
        bits = len(digits[0]) * (4 if kind == "hex" else 1)
    else:
        bits = _packed_width(values, bits) if packed else usual_width(bits)
    return f"give its spelling and width, which seem to be --numbers {kind}{bits}"


def _packed_width(words: list[int], least: int) -> int:
    """Split at the wrong bit, a word gives an I or a Q that is too large."""

    def size(half: int) -> int:
        middle = 1 << half - 1
        parts = (part for word in words for part in (word, word >> half))
        return sum(abs((part + middle) % (2 * middle) - middle) for part in parts)

    halves = [half for half in _USUAL_HALVES if 2 * half >= least]
    return 2 * min(halves, key=size, default=_MOST_BITS // 2)


def usual_width(bits: int) -> int:
    return next((width for width in _USUAL_WIDTHS if width >= bits), _MOST_BITS)


def packing_advice(cells: Sequence[str]) -> str:
    """For a column that gives one number where a sample needs two."""
    cure = advice(cells, packed=True)
    packed = f", or, if each word packs both, {cure}" if "--numbers" in cure else ""
    return f"give I and Q as two columns{packed}"


def is_unknown(cell: str) -> bool:
    """Whether a simulator wrote it for a value with X, Z or U bits."""
    return _UNKNOWN.fullmatch(cell.strip()) is not None


def closed_up(line: str) -> str:
    """The line with each complex number as one word, such as 1+-2i."""
    return _IMAGINARY_PART.sub(r"\1\2\3\4i", line)


def has_both_parts(cell: str) -> bool:
    return _IMAGINARY_PART.search(cell) is not None


def is_complex(cell: str) -> bool:
    return bool(_IMAGINARY_LAST.search(cell.strip()) or _IMAGINARY_FIRST.search(_plain(cell)))


def complex_values(cells: Sequence[str]) -> NDArray[np.complex128]:
    """MATLAB's 1+2i and 1 + -2i, NumPy's (1+2j), Julia's 1 + 2im, and 1 + j*2."""
    values = np.empty(len(cells), np.complex128)
    for row, cell in enumerate(cells):
        plain = _IMAGINARY_LAST.sub("j", _IMAGINARY_FIRST.sub(r"\1j", _plain(cell)))
        for signs, sign in (("+-", "-"), ("-+", "-"), ("--", "+"), ("++", "+")):
            plain = plain.replace(signs, sign)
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
            is_pattern = _SPELT["hex"].fullmatch(cell.strip()) or "'" in cell
            cure = advice(cells) if is_pattern else "mend it"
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
