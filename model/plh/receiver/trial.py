"""Decoding one stored header at one frequency, and measuring what the judge needs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plh.bit_true.fixed import FixedDecoder
from plh.codes.phases import QUARTER_TURNS, digits
from plh.receiver.limits import LEVEL_FRACTION_BITS, MOST_LEAD
from plh.receiver.parameters import SEARCH_BITS, ReceiverParameters
from plh.receiver.rotator import oscillator


class Measurement(NamedTuple):
    word: int
    """The decoded word's place in the codebook."""
    total: tuple[int, int]
    """The sum of the header's symbols, each turned back by its own phase: real, imaginary."""
    head: tuple[int, int]
    """The part of that sum from the head."""
    energy: int
    """Σ(I² + Q²) over the header."""
    lead: int
    """log2 of the word's metric over the runner-up's, as one of the judge's levels."""


class Trial:
    def __init__(self, parameters: ReceiverParameters) -> None:
        self._parameters = parameters
        search = parameters.search_arithmetic
        self._decoder = FixedDecoder(search)
        self._metric_fraction = search.metric.fraction
        self._places = {word.id: place for place, word in enumerate(search.code.words)}
        self._common = QUARTER_TURNS[digits(parameters.frames.common)].conj()

    def measure(self, samples: NDArray[np.int16], frequency: int, inverted: bool) -> Measurement:
        """`samples` is a window as long as the longest header."""
        frames = self._parameters.frames
        angles = oscillator(self._parameters.frequency_bits, frequency, np.arange(frames.window))
        window = self._parameters.header_rotator.rotate(samples, angles, inverted, SEARCH_BITS)
        (result,) = self._decoder.decode_samples(window[None, frames.preamble :])
        preamble_re, preamble_im = self._common_sum(window, frames.preamble)
        header = window[: frames.preamble + result["length"]].astype(np.int64)
        lead = int(result["best"] - result["second"])
        return Measurement(
            word=self._places[result["id"]],
            total=(preamble_re + int(result["sum_re"]), preamble_im + int(result["sum_im"])),
            head=self._common_sum(window, frames.head),
            energy=int(np.sum(header**2)),
            lead=min(lead << LEVEL_FRACTION_BITS >> self._metric_fraction, MOST_LEAD),
        )

    def _common_sum(self, window: NDArray[np.int16], symbols: int) -> tuple[int, int]:
        total = (window[:symbols] @ (1, 1j)) @ self._common[:symbols]
        return int(total.real), int(total.imag)
