"""A cheap first test for headers, which matches only their opening symbols."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from plh_sim.recordings.files.samples import Block
from plh_sim.recordings.front_end.headers import SHORTEST_HEADER, Headers, derotate, turns

ROW = 16
"""Places are screened this many at a time."""

_LONGEST_OPENING = 64
_NORMAL_SENSE_BIAS = 1.001
"""Where a mirrored header is also a header, the normal sense wins."""


class Screen:
    """A bank of matched filters: each opening, in both senses, at frequencies within `reach`.

    Noise passes at about `false_alarm_rate` of the places.
    """

    def __init__(self, openings: Block, reach: float, false_alarm_rate: float) -> None:
        self._length = openings.shape[1]
        spacing = frequency_spacing(openings)
        frequencies = grid(reach - spacing / 2, spacing)
        both_senses = np.stack([openings * _NORMAL_SENSE_BIAS, openings.conj()])
        templates = both_senses[:, :, None] * turns(frequencies, self._length)
        senses, _, steps = np.indices(templates.shape[:3]).reshape(3, -1)
        self._inverted, self._frequency = senses.astype(bool), frequencies[steps]
        self._templates = templates.reshape(-1, self._length).astype(np.complex64)
        self._ones = _sliding(np.ones((1, self._length), np.float32))
        self._banks = [_sliding(self._templates[n : n + 16]) for n in range(0, len(senses), 16)]
        each_filter = false_alarm_rate / len(senses)
        self._least_fit = min(0.7, 1 - each_filter ** (1 / (self._length - 1)))

    def passes(self, symbols: Block, places: int) -> NDArray[np.intp]:
        """The places where some opening fits. Overlapping rows turn the filters into products."""
        peak = np.abs(symbols).max()
        if peak < np.finfo(np.float32).tiny:
            return np.empty(0, np.intp)
        rows = sliding_window_view(symbols / peak, ROW + self._length - 1)[:places:ROW].copy()
        energies = self._ones @ (np.abs(rows) ** 2).T
        best = np.zeros_like(energies)
        for bank in self._banks:
            sums = np.abs(bank @ rows.T).reshape(-1, *energies.shape)
            np.maximum(best, sums.max(axis=0), out=best)
        return np.flatnonzero((best**2 > self._least_fit * self._length * energies).T)

    def carriers(self, windows: Block) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
        """The sense and the frequency of the filter that fits each window best."""
        openings = derotate(windows[:, : self._length], False, 0.0)
        best = np.abs(openings @ self._templates.T).argmax(axis=1)
        return self._inverted[best], self._frequency[best]


def header_openings(headers: Headers) -> Block:
    """conj(c) over the symbols that all headers share or, if too few, each distinct opening."""
    matched = headers.matched[:, : min(int(headers.lengths.min()), _LONGEST_OPENING)]
    shared = int(np.cumprod((matched == matched[0]).all(axis=0)).sum())
    length = shared if shared >= SHORTEST_HEADER else 2 * SHORTEST_HEADER
    return np.unique(matched[:, :length], axis=0)


def frequency_spacing(openings: Block) -> float:
    """Between the filters of a screen, in cycles per symbol."""
    return 0.6 / openings.shape[1]


def grid(reach: float, spacing: float) -> NDArray[np.float64]:
    steps = max(0, int(np.ceil(reach / spacing)))
    return spacing * np.arange(-steps, steps + 1, dtype=np.float64)


def _sliding(filters: np.ndarray) -> np.ndarray:
    """Each filter at each of `ROW` delays, as the rows of one matrix."""
    count, length = filters.shape
    matrix = np.zeros((count, ROW, ROW + length - 1), filters.dtype)
    for delay in range(ROW):
        matrix[:, delay, delay : delay + length] = filters
    return matrix.reshape(count * ROW, -1)
