"""The search for headers at every symbol, frequency and sense of the spectrum.

A cheap screen matches only the headers' opening symbols. Whole words are tried where it passes.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from plh_sim.recordings.files.samples import Block
from plh_sim.recordings.front_end.headers import (
    SHORTEST_HEADER,
    Carrier,
    Detection,
    Headers,
    derotate,
    turns,
    wrapped,
)
from plh_sim.recordings.front_end.screen import (
    ROW,
    Screen,
    frequency_spacing,
    grid,
    header_openings,
)
from plh_sim.recordings.front_end.significance import significance
from plh_sim.recordings.front_end.stream import SymbolStream

CANDIDATE_THRESHOLD = 14.0
"""The significance that makes a place a candidate. False alarms come once in 50,000 symbols."""

_STRETCH = 1 << 14
_SHORTEST_STRETCH = 1 << 11
_PASS_RATE = 1e-3
_PRODUCTS_PER_SYMBOL = 500
_THOROUGH_FACTOR = 20
_THOROUGH_AT_FIRST = 3 * _STRETCH
_THOROUGH_ONE_IN = 100
_SCAN_CYCLES = 4.5
_BATCH_SUMS = 1 << 17


class Search:
    def __init__(self, stream: SymbolStream, headers: Headers, max_offset: float) -> None:
        self._stream = stream
        self._headers = headers
        self._same_centre = max(0.8 * max_offset, 0.5 / headers.span)
        self.last_frequency: float | None = None
        """Of the latest frame. The search also looks there, in case the carrier has drifted."""
        openings = header_openings(headers)
        spacing = frequency_spacing(openings)
        self._fine = grid(0.65 * spacing, 0.35 / headers.span)
        self._fine_turns = turns(self._fine, headers.span)
        # A large code makes each trial dear, so its screen lets fewer places through.
        rate = min(_PASS_RATE, _PRODUCTS_PER_SYMBOL / (headers.matched.size * len(self._fine)))
        self._quick = Screen(openings, max_offset, rate)
        self._thorough = Screen(openings, max_offset + spacing, _THOROUGH_FACTOR * rate)
        self._thorough_symbols = 0
        self._searched = range(0)
        self._candidates: list[Detection] = []

    def candidates(self, first: int, stop: int | None, history: int) -> Iterator[Detection]:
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
                self._candidates = self._search(first, count)
            for candidate in self._candidates:
                if first <= candidate.start and (stop is None or candidate.start < stop):
                    yield candidate
            first = self._searched.stop

    def _centres(self, base: int, count: int) -> list[float]:
        """The frequencies to search around, leaving out any that another's range covers."""
        centres: list[float] = []
        for centre in self._stream.search_centres(base, count, self.last_frequency):
            if all(abs(wrapped(centre - other)) > self._same_centre for other in centres):
                centres.append(centre)
        return centres

    def _search(self, base: int, count: int) -> list[Detection]:
        """The candidates of one stretch. Rivals may lie in its margins, so those are searched."""
        span = self._headers.span
        places = -(-(count + 2 * span) // ROW) * ROW
        symbols = self._stream.read(base - span, places + span)
        screen = self._screen_for(base, count)
        batch = max(1, _BATCH_SUMS // (len(self._fine) * max(span, len(self._headers.code))))
        candidates = []
        for centre in self._centres(base, count):
            shifted = symbols * turns(wrapped(centre), len(symbols)) if centre else symbols
            starts = screen.passes(shifted, places)
            windows = sliding_window_view(shifted, span)
            for first in range(0, len(starts), batch):
                chosen = starts[first : first + batch]
                for found in self._try_words(screen, chosen + base - span, windows[chosen]):
                    carrier = replace(found.carrier, frequency=found.carrier.frequency + centre)
                    candidates.append(replace(found, carrier=carrier))
        return [
            candidate
            for candidate in _strongest(candidates)
            if base <= candidate.start < base + count
        ]

    def _screen_for(self, base: int, count: int) -> Screen:
        """The thorough screen finds weaker headers, and those just out of range, but is slow.

        So it is rationed. It serves a short recording in full, and a locked one's rare searches.
        """
        if self._thorough_symbols >= _THOROUGH_AT_FIRST + base // _THOROUGH_ONE_IN:
            return self._quick
        self._thorough_symbols += count
        return self._thorough

    def _try_words(
        self, screen: Screen, starts: NDArray[np.intp], windows: Block
    ) -> list[Detection]:
        headers = self._headers
        inverted, coarse = screen.carriers(windows)
        derotated = derotate(windows, inverted, coarse)
        turned = (self._fine_turns[:, None] * derotated).reshape(-1, headers.span)
        sums = np.abs(turned @ headers.columns).reshape(len(self._fine), len(starts), -1)
        fits = headers.fits(derotated, sums.max(axis=0) ** 2)
        words = headers.best(fits)
        rough = significance(fits[np.arange(len(starts)), words], headers.lengths[words])

        candidates = []
        for n in np.flatnonzero(rough - headers.penalty > CANDIDATE_THRESHOLD):
            fine = self._fine[sums[:, n, words[n]].argmax()]
            carrier = Carrier(
                bool(inverted[n]), float(coarse[n] + (-fine if inverted[n] else fine))
            )
            for _ in range(2):
                candidate = headers.detect(int(starts[n]), windows[n], carrier)
                carrier = replace(candidate.carrier, weight=0.0)
            candidates.append(headers.rescan(candidate, windows[n], _SCAN_CYCLES))
        return candidates


def _strongest(candidates: list[Detection]) -> list[Detection]:
    """Of candidates that overlap, the one with the most significance."""
    kept: list[Detection] = []
    for candidate in sorted(candidates, key=lambda candidate: -candidate.significance):
        if all(candidate.end <= other.start or other.end <= candidate.start for other in kept):
            kept.append(candidate)
    return sorted(kept, key=lambda candidate: candidate.start)
