"""A fixed-point format as a value."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from fxpmath import Fxp
from numpy.typing import ArrayLike, NDArray

Rounding = Literal["exact", "floor", "nearest"]


@dataclass(frozen=True)
class Format:
    """`bits` in all, `fraction` of them after the point. "nearest" sends a half to even."""

    signed: bool
    bits: int
    fraction: int = 0
    rounding: Rounding = "exact"
    meaning: str = ""

    @property
    def dtype(self) -> str:
        """The format as fxpmath names it."""
        return f"fxp-{'s' if self.signed else 'u'}{self.bits}/{self.fraction}"

    @property
    def lowest(self) -> int:
        """The least raw value."""
        return -(1 << (self.bits - 1)) if self.signed else 0

    @property
    def highest(self) -> int:
        return self.lowest + (1 << self.bits) - 1

    def fxp(self, value: ArrayLike, saturate: bool = False, wrap: bool = False) -> Fxp:
        """The value in this format. Overflow or rounding that has no rule is an error."""
        rounding = "floor" if self.rounding == "floor" else "around"
        overflow = "wrap" if wrap else "saturate"
        number = Fxp(
            value, self.signed, self.bits, self.fraction, rounding=rounding, overflow=overflow
        )
        if not (saturate or wrap) and (number.status["overflow"] or number.status["underflow"]):
            raise OverflowError(f"{self.meaning or 'a value'} does not fit {self.dtype}")
        if self.rounding == "exact" and not wrap and number.status["inaccuracy"]:
            raise ArithmeticError(f"{self.meaning or 'a value'} is not exact in {self.dtype}")
        return number

    def wrap(self, raw: NDArray[np.int64]) -> NDArray[np.int64]:
        """What a register of this width keeps of each raw value."""
        return (raw - self.lowest) % (1 << self.bits) + self.lowest

    def raw(self, values: ArrayLike) -> NDArray[np.int64]:
        """The integers that stand for the values."""
        return np.asarray(self.fxp(values).val, np.int64)


def signed_bits(reach: int) -> int:
    """The width that holds both -reach and +reach."""
    return reach.bit_length() + 1
