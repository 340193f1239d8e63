"""The golden decoder: both metrics in double precision, with nothing taken from the fixed model."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plh.codes.builtin import CodeSource, load_code
from plh.codes.codebook import NORMALISED
from plh.codes.phases import EIGHTH_TURN
from plh.decoders.decisions import Decisions, as_windows, decide

_BEST_FIT = 1 - 1e-12
"""Keeps the metric of a word that was received without noise finite."""


class FloatDecoder:
    """Picks the word with the largest metric. The scale of the input does not matter.

    `strategy1` is |S|² / L^α. `normalised` is -L^(2 - α) ln(1 - fit), where fit = |S|² / (L E) is
    the share of E, the energy of the word's own symbols, that the word explains.
    """

    def __init__(
        self, code: CodeSource = "paper", alpha: float | None = None, metric: str | None = None
    ) -> None:
        self.code = load_code(code)
        self.alpha = self.code.resolve_alpha(alpha)
        self.metric_name = self.code.resolve_metric(metric)
        # Quarter turns are exact, so sums that are equal on paper tie here too.
        self._matched = self.code.turns.conj().T

    def metrics(self, windows: ArrayLike) -> NDArray[np.float64]:
        """Every word's metric, a row per window."""
        rows = as_windows(windows, self.code)
        return self._metrics(rows, rows @ self._matched)

    def fits(self, windows: ArrayLike) -> NDArray[np.float64]:
        """Every word's fit, from 0 to 1, a row per window."""
        rows = as_windows(windows, self.code)
        return self._fits(rows, rows @ self._matched)

    def decode(self, windows: ArrayLike) -> Decisions:
        rows = as_windows(windows, self.code)
        sums = rows @ self._matched
        return decide(self.code, sums * EIGHTH_TURN.conjugate(), self._metrics(rows, sums))

    def _metrics(self, rows: np.ndarray, sums: NDArray[np.complex128]) -> NDArray[np.float64]:
        if self.metric_name == NORMALISED:
            return -np.log1p(-self._fits(rows, sums)) * self.code.lengths ** (2 - self.alpha)
        return (sums.real**2 + sums.imag**2) * self.code.lengths**-self.alpha

    def _fits(self, rows: np.ndarray, sums: NDArray[np.complex128]) -> NDArray[np.float64]:
        energies = np.square(rows.real, dtype=float) + np.square(rows.imag, dtype=float)
        full_powers = self.code.lengths * energies.cumsum(axis=1)[:, self.code.lengths - 1]
        fits = (sums.real**2 + sums.imag**2) / np.where(full_powers > 0, full_powers, 1)
        return np.minimum(fits, _BEST_FIT)
