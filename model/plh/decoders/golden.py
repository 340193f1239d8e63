"""The golden decoder: Strategy 1 in double precision, with nothing taken from the fixed model."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plh.codes.builtin import CodeSource, load_code
from plh.codes.phases import EIGHTH_TURN
from plh.decoders.decisions import Decisions, as_windows, decide


class FloatDecoder:
    """Picks the word with the largest |S|² / L^α. The scale of the input does not matter."""

    def __init__(self, code: CodeSource = "paper", alpha: float | None = None) -> None:
        self.code = load_code(code)
        self.alpha = self.code.resolve_alpha(alpha)
        # Quarter turns are exact, so sums that are equal on paper tie here too.
        self._matched = self.code.turns.conj().T
        self._weights = self.code.lengths**-self.alpha

    def metrics(self, windows: ArrayLike) -> NDArray[np.float64]:
        """Every word's metric, a row per window."""
        return self._metrics(as_windows(windows, self.code) @ self._matched)

    def decode(self, windows: ArrayLike) -> Decisions:
        sums = as_windows(windows, self.code) @ self._matched
        return decide(self.code, sums * EIGHTH_TURN.conjugate(), self._metrics(sums))

    def _metrics(self, sums: NDArray[np.complex128]) -> NDArray[np.float64]:
        return (sums.real**2 + sums.imag**2) * self._weights
