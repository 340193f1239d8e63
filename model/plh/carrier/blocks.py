"""Cutting a payload into blocks, and summing each for the tracker."""

import numpy as np
from numpy.typing import NDArray

from plh.carrier.design import (
    FINE_BITS,
    HALF_PILOT,
    HARMONIC_STEP_BITS,
    SUMMED_BITS,
    Traits,
    harmonics,
)
from plh.carrier.events import DATA, PILOT, Event
from plh.codes.layout import Layout
from plh.codes.payload import PILOT_PERIOD, PILOT_SPACING

Integers = NDArray[np.int64]


class Blocks:
    """One frame's. A block is summed once the symbol after it has come, or the frame has ended."""

    def __init__(self, layout: Layout, traits: Traits, input_bits: int) -> None:
        self._traits = traits
        self._excess = input_bits + FINE_BITS - SUMMED_BITS
        self._length = layout.payload_symbols or 0
        period = PILOT_PERIOD if traits.has_pilots else traits.block
        starts = [*range(0, min(period, PILOT_SPACING), traits.block)]
        starts += [PILOT_SPACING, PILOT_SPACING + HALF_PILOT] * traits.has_pilots
        self._piece_starts = np.arange(0, self._length, period)
        edges = (self._piece_starts[:, None] + starts).ravel()
        self._edges = np.append(edges[edges < self._length], self._length)
        self._terms = np.empty((0, 2), np.int64)  # those of the block that is not finished

    @property
    def piece_lengths(self) -> list[int]:
        return np.diff(self._piece_starts, append=self._length).tolist()

    def take(self, samples: Integers) -> list[Event]:
        """`samples` continues the payload, descrambled and with its fine bits."""
        places = self._edges[0] + len(self._terms) + np.arange(len(samples))
        terms = np.concatenate([self._terms, self._terms_of(samples, self._is_pilot(places))])
        taken = self._edges[0] + len(terms)
        edges = self._edges[: np.searchsorted(self._edges, taken + (taken == self._length))]
        if len(edges) < 2:
            self._terms = terms
            return []
        cuts = edges - edges[0]
        sums = np.add.reduceat(terms[: cuts[-1]], cuts[:-1])
        self._edges, self._terms = self._edges[len(edges) - 1 :], terms[cuts[-1] :]
        kinds = np.where(self._is_pilot(edges[:-1]), PILOT, DATA)
        return list(map(Event, kinds.tolist(), *sums.T.tolist(), np.diff(edges).tolist()))

    def _is_pilot(self, places: Integers) -> NDArray[np.bool_]:
        return (places % PILOT_PERIOD >= PILOT_SPACING) & self._traits.has_pilots

    def _terms_of(self, samples: Integers, is_pilot: NDArray[np.bool_]) -> Integers:
        top = samples >> self._excess if self._excess >= 0 else samples << -self._excess
        if self._traits.order < 4:
            return top
        # The table holds one quadrant. A mirror in either axis conjugates a fourth power.
        signs = top >> SUMMED_BITS
        i, q = ((top ^ signs) >> HARMONIC_STEP_BITS).T
        steps = harmonics()[self._traits.order // 8, q, i]
        steps[:, 1] ^= signs[:, 0] ^ signs[:, 1]
        return np.where(is_pilot[:, None], top, 2 * steps + 1 << HARMONIC_STEP_BITS - 1)
