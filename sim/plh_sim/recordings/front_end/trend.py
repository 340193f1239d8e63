"""Estimating a DC offset that may settle, wander or step, while taking little of the signal.

The samples are averaged in short cells. One polynomial is fitted to the averages, with only as
many terms as stand out of the noise. Where a polynomial cannot follow, each half gets its own.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from plh_sim.recordings.files.samples import Block

_CELL_SYMBOLS = 32
_MOST_TERMS = 12
_FEWEST_TO_HALVE = 8
_SIGNIFICANT_TERM = 7.0
_SIGNIFICANT_RUN = 25.0
"""Each is a squared value over its variance. Chance passes a threshold t once in exp(t) tries."""
_SHORTEST_OFFSET = 16
"""In cells. A briefer run of equal symbols may be part of the signal."""
_SHORTEST_MISFIT = 4
_FEWEST_FOR_SCATTER = 256
_SCATTER_MARGIN = 1.5
_NEGLIGIBLE = 10 ** (-25 / 10)
"""Against the signal's power. A frame that is sent again and again has nearly this much DC."""

Averages = NDArray[np.complex128]
Variances = NDArray[np.float64]


def dc_trend(samples: Block, sps: float) -> Block | None:
    """The DC offset at each sample, or None if there is none worth removing."""
    step = max(1, int(sps / 2))
    cell = step * round(_CELL_SYMBOLS * sps / step)
    if len(samples) < 2 * cell or _is_plainly_clean(samples, cell * _SHORTEST_OFFSET, step):
        return None
    averages, powers = _cells(samples[: len(samples) // cell * cell], cell, step)
    variances = powers / _CELL_SYMBOLS
    variances *= _excess_scatter(averages, variances)
    if not _stands_out(averages, variances, _SHORTEST_OFFSET, _NEGLIGIBLE * _CELL_SYMBOLS):
        return None
    pieces = _fit(averages, variances)
    values, slopes = np.concatenate(pieces), np.concatenate([np.gradient(p) for p in pieces])
    ramp = ((np.arange(cell) - (cell - 1) / 2) / cell).astype(np.float32)
    trend = values.astype(np.complex64)[:, None] + slopes.astype(np.complex64)[:, None] * ramp
    return np.pad(trend.ravel(), (0, len(samples) - trend.size), "edge")


def _is_plainly_clean(samples: Block, run: int, step: int) -> bool:
    """For speed: the same test on whole runs of cells, which most stretches of a capture pass."""
    if len(samples) % run:
        return False
    averages, powers = _cells(samples, run, step)
    symbols = _CELL_SYMBOLS * _SHORTEST_OFFSET
    return not _stands_out(averages, powers / symbols, 1, _NEGLIGIBLE * symbols)


def _excess_scatter(averages: Averages, variances: Variances) -> float:
    """A signal narrower than its stated symbol rate scatters the averages more, and is no DC."""
    if len(averages) < _FEWEST_FOR_SCATTER:
        return 1.0
    bends = np.abs(np.diff(averages, 2)) ** 2 / (6 * variances[1:-1] + 1e-300)
    excess = float(np.median(bends) / np.log(2))
    return _SCATTER_MARGIN * excess if excess > _SCATTER_MARGIN else 1.0


def _cells(samples: Block, cell: int, step: int) -> tuple[Averages, Variances]:
    """Each cell's average, and the power about it within a symbol rate or so of 0 Hz."""
    if step > 1:
        samples = samples.reshape(-1, step) @ np.full(step, 1 / step, np.complex64)
    rows = samples.reshape(-1, cell // step)
    averages = (rows @ np.full(rows.shape[1], 1 / rows.shape[1], np.complex64)).astype(complex)
    parts = rows.view(np.float32)
    totals = np.vecdot(parts, parts).astype(np.float64) / rows.shape[1]
    return averages, np.maximum(totals - (averages.real**2 + averages.imag**2), 1e-6 * totals)


def _stands_out(averages: Averages, variances: Variances, shortest: int, floor: float = 0) -> bool:
    """Whether any run of cells, from `shortest` up to all of them, has a mean that is not noise."""
    firsts, lasts, lengths = _runs(len(averages), shortest)
    sums, spreads = (
        total[lasts] - total[firsts] + cells[firsts]
        for cells, total in ((averages, averages.cumsum()), (variances, variances.cumsum()))
    )
    return bool((np.abs(sums) ** 2 > np.maximum(_SIGNIFICANT_RUN, floor * lengths) * spreads).any())


@lru_cache(maxsize=32)
def _runs(cells: int, shortest: int) -> NDArray[np.intp]:
    """The first cell, last cell and nominal length of each run, as the length doubles."""
    runs, length = [], min(shortest, cells)
    while length <= cells:
        firsts = range(0, cells - length + 1, length)
        runs += [(n, cells - 1 if n == firsts[-1] else n + length - 1, length) for n in firsts]
        length *= 2
    return np.array(runs).T.copy()


def _fit(averages: Averages, variances: Variances) -> list[Averages]:
    basis = _polynomials(len(averages))
    terms = averages @ basis
    clear = np.flatnonzero(np.abs(terms) ** 2 > _SIGNIFICANT_TERM * (variances @ basis**2))
    # A curve's next term is seldom nothing, even when noise hides it.
    count = int(clear[-1]) + 2 if clear.any() else 1
    fitted = basis[:, :count] @ terms[:count]
    if len(averages) < _FEWEST_TO_HALVE or (
        count < len(terms) and not _stands_out(averages - fitted, variances, _SHORTEST_MISFIT)
    ):
        return [fitted]
    half = len(averages) // 2
    return _fit(averages[:half], variances[:half]) + _fit(averages[half:], variances[half:])


@lru_cache(maxsize=32)
def _polynomials(points: int) -> NDArray[np.float64]:
    """Orthonormal columns, by rising degree."""
    terms = min(_MOST_TERMS, max(1, points // 2))
    return np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, points), terms - 1))[0]
