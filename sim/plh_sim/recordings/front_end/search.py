"""The search for headers at every symbol, frequency and sense of the spectrum.

A cheap screen matches only the headers' opening symbols. Whole words are tried where it passes.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from plh_sim.recordings.files.samples import Block
from plh_sim.recordings.front_end.evidence import evidence
from plh_sim.recordings.front_end.headers import (
    SHORTEST_HEADER,
    Carrier,
    Headers,
    Sighting,
    turns,
    upright,
)
from plh_sim.recordings.front_end.stream import SymbolStream

LEAD = 14.0
"""The evidence that makes a place worth following up. Chance gives it once in 50,000 symbols."""

_STRETCH = 1 << 14
_SHORTEST_STRETCH = 1 << 11
_ROW = 16
_LONGEST_OPENING = 64
_PASS_RATE = 1e-3
_PRODUCTS_PER_SYMBOL = 500
_THOROUGH_FACTOR = 20
_THOROUGH_AT_FIRST = 3 * _STRETCH
_THOROUGH_ONE_IN = 100
_BATCH_SUMS = 1 << 17
_UPRIGHT_BIAS = 1.001
"""Where a mirrored header is also a header, the upright reading wins."""


class Search:
    def __init__(self, stream: SymbolStream, headers: Headers, max_offset: float) -> None:
        self._stream = stream
        self._headers = headers
        openings = _openings(headers)
        self._opening = openings.shape[1]
        spacing = 0.6 / self._opening
        coarse = _grid(max_offset - spacing / 2, spacing)
        self._fine = _grid(0.65 * spacing, 0.35 / headers.span)
        self._fine_turns = turns(self._fine, headers.span)

        both_senses = np.stack([openings * _UPRIGHT_BIAS, openings.conj()])
        templates = both_senses[:, :, None] * turns(coarse, self._opening)
        senses, _, steps = np.indices(templates.shape[:3]).reshape(3, -1)
        self._inverted, self._frequency = senses.astype(bool), coarse[steps]
        self._templates = templates.reshape(-1, self._opening).astype(np.complex64)
        self._ones = _sliding(np.ones((1, self._opening), np.float32))
        self._banks = [_sliding(self._templates[n : n + 16]) for n in range(0, len(senses), 16)]

        # A large code makes each trial dear, so its screen lets fewer places through.
        rate = min(_PASS_RATE, _PRODUCTS_PER_SYMBOL / (headers.matched.size * len(self._fine)))
        self._quick_fit, self._thorough_fit = (
            min(0.7, 1 - (passed / len(senses)) ** (1 / (self._opening - 1)))
            for passed in (rate, _THOROUGH_FACTOR * rate)
        )
        self._thorough_symbols = 0
        self._searched = range(0)
        self._leads: list[Sighting] = []

    def leads(self, first: int, stop: int | None, history: int) -> Iterator[Sighting]:
        """Likely headers that start in this range, in order. `history` symbols stay readable."""
        while (stop is None or first < stop) and self._stream.holds(first + SHORTEST_HEADER):
            self._stream.release(first - history)
            if first not in self._searched:
                count = (
                    _STRETCH
                    if stop is None
                    else min(max(stop - first, _SHORTEST_STRETCH), _STRETCH)
                )
                self._searched = range(first, first + count)
                self._leads = self._search(first, count)
            for lead in self._leads:
                if first <= lead.start and (stop is None or lead.start < stop):
                    yield lead
            first = self._searched.stop

    def _search(self, base: int, count: int) -> list[Sighting]:
        """The leads of one stretch. Its margins are searched too, since rivals may lie there."""
        span = self._headers.span
        places = -(-(count + 2 * span) // _ROW) * _ROW
        symbols = self._stream.read(base - span, places + span)
        starts = self._screen(symbols, places, self._least_fit(base, count))
        windows = sliding_window_view(symbols, span)
        batch = max(1, _BATCH_SUMS // (len(self._fine) * max(span, len(self._headers.code))))
        leads = []
        for first in range(0, len(starts), batch):
            chosen = starts[first : first + batch]
            leads += self._try_words(chosen + base - span, windows[chosen])
        return [lead for lead in _strongest(leads) if base <= lead.start < base + count]

    def _least_fit(self, base: int, count: int) -> float:
        """A lenient screen finds weaker headers but is slow, so it is rationed.

        That serves a short recording in full, and the rare searches of a locked one.
        """
        if self._thorough_symbols >= _THOROUGH_AT_FIRST + base // _THOROUGH_ONE_IN:
            return self._quick_fit
        self._thorough_symbols += count
        return self._thorough_fit

    def _screen(self, symbols: Block, places: int, least_fit: float) -> NDArray[np.intp]:
        """The places where some opening fits. Overlapping rows turn the filters into products."""
        peak = np.abs(symbols).max()
        if peak < np.finfo(np.float32).tiny:
            return np.empty(0, np.intp)
        width = _ROW + self._opening - 1
        rows = sliding_window_view(symbols / peak, width)[:places:_ROW].copy()
        energies = self._ones @ (np.abs(rows) ** 2).T
        best = np.zeros_like(energies)
        for bank in self._banks:
            sums = np.abs(bank @ rows.T).reshape(-1, *energies.shape)
            np.maximum(best, sums.max(axis=0), out=best)
        return np.flatnonzero((best**2 > least_fit * self._opening * energies).T)

    def _try_words(self, starts: NDArray[np.intp], windows: Block) -> list[Sighting]:
        headers = self._headers
        openings = upright(windows[:, : self._opening], False, 0.0)
        template = np.abs(openings @ self._templates.T).argmax(axis=1)
        inverted, coarse = self._inverted[template], self._frequency[template]
        straight = upright(windows, inverted, coarse)
        turned = (self._fine_turns[:, None] * straight).reshape(-1, headers.span)
        sums = np.abs(turned @ headers.columns).reshape(len(self._fine), len(starts), -1)
        fits = headers.fits(straight, sums.max(axis=0) ** 2)
        words = headers.best(fits)
        rough = evidence(fits[np.arange(len(starts)), words], headers.lengths[words])

        leads = []
        for n in np.flatnonzero(rough - headers.price > LEAD):
            fine = self._fine[sums[:, n, words[n]].argmax()]
            carrier = Carrier(
                bool(inverted[n]), float(coarse[n] + (-fine if inverted[n] else fine))
            )
            for _ in range(2):
                lead = headers.sight(int(starts[n]), windows[n], carrier)
                carrier = replace(lead.carrier, weight=0.0)
            leads.append(lead)
        return leads


def _openings(headers: Headers) -> Block:
    """conj(c) over the symbols that all headers share or, if too few, each distinct opening."""
    matched = headers.matched[:, : min(int(headers.lengths.min()), _LONGEST_OPENING)]
    shared = int(np.cumprod((matched == matched[0]).all(axis=0)).sum())
    length = shared if shared >= SHORTEST_HEADER else 2 * SHORTEST_HEADER
    return np.unique(matched[:, :length], axis=0)


def _grid(reach: float, spacing: float) -> NDArray[np.float64]:
    steps = max(0, int(np.ceil(reach / spacing)))
    return spacing * np.arange(-steps, steps + 1, dtype=np.float64)


def _sliding(filters: np.ndarray) -> np.ndarray:
    """Each filter at each of `_ROW` delays, as the rows of one matrix."""
    count, length = filters.shape
    matrix = np.zeros((count, _ROW, _ROW + length - 1), filters.dtype)
    for delay in range(_ROW):
        matrix[:, delay, delay : delay + length] = filters
    return matrix.reshape(count * _ROW, -1)


def _strongest(leads: list[Sighting]) -> list[Sighting]:
    """Of leads that overlap, the one with the most evidence."""
    kept: list[Sighting] = []
    for lead in sorted(leads, key=lambda lead: -lead.evidence):
        if all(lead.end <= other.start or other.end <= lead.start for other in kept):
            kept.append(lead)
    return sorted(kept, key=lambda lead: lead.start)
