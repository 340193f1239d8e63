"""The search on a carrier that is known: where a frame starts, after one that could not be read.

The other screens must try every frequency, and at -2 dB they miss half of all headers. This one
turns the stream back by the one frequency, and correlates each place with a few *patterns*: the
sync word, and the sync word with the start of each word that is meant for the weakest links.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plh.receiver.frames import Frames
from plh.receiver.parameters import ReceiverParameters
from plh.receiver.phase_screen import PHASE_BITS, folded, magnitudes, phases_of
from plh.receiver.schedule import BLOCK, TICK_DELAY

OCTANT_COSINES = np.array([3, 2, 1, 0, 0, 1, 2, 3], np.int16)
"""1.5 more than a cosine of amplitude 1.6. Two bits lose 0.2 dB."""
OSCILLATOR_START = TICK_DELAY - 3
"""The oscillator is at 0 on this symbol of the block whose tick clears it. A phase is 3 late."""

_LEAST_SIGMAS = 3.9
"""A sighting is so many standard deviations of noise. False ones then come every 2000 symbols or
so, and leave the decoder free for candidates most of the time."""
_MAGNITUDE_GAIN = 1.087
"""The mean of cos + sin / 2 over an octant."""
_WANTED_SIGNAL = 21
"""A pattern of n symbols stands about √(1.8 n fit) deviations high, so 6.1 ± 0.7 where n fit is
this. It must beat the best of the 1200 places that compete for the decoder: 4.1 ± 0.3."""
_LEAST_GAIN = 1.2
"""A pattern must be this much longer than the sync word to be worth its logic."""
_MOST_WORDS = 4
_MOST_TAPS = 64
"""What the stream holds of a block's last place at its tick, less the core's pipeline."""
_BLOCKS_AHEAD = 256


class Carrier(NamedTuple):
    frequency: int
    inverted: bool
    cleared_at: int
    """The block at whose tick the oscillator started."""


class Pattern(NamedTuple):
    rest: tuple[int, ...]
    """The quarter turns that follow the sync word."""
    sync_weight: int
    """How many times the sync word's sum counts."""
    centre: int
    """What noise sums to."""
    least: int
    """The magnitude that a sighting must exceed."""


def patterns(frames: Frames) -> list[Pattern]:
    """The first is the sync word alone."""
    code, sync = frames.code, len(frames.sync_word)
    found = {_pattern(sync, "", 1): None}
    thresholds = [(word.threshold_db, place) for place, word in enumerate(code.words)]
    for threshold_db, place in sorted(pair for pair in thresholds if pair[0] is not None)[
        :_MOST_WORDS
    ]:
        needed = math.ceil(_WANTED_SIGNAL * (1 + 10 ** (-max(threshold_db or 0, -30) / 10)))
        start = frames.layouts[place].header[: min(needed, _MOST_TAPS)]
        # Only the sync word places a word that repeats. Doubled, 1.5% are misplaced, not 3.8%.
        if len(start) >= _LEAST_GAIN * sync:
            found[_pattern(sync, start[sync:], 2 if frames.echoes[place] else 1)] = None
    return list(found)


def _pattern(sync: int, rest: str, weight: int) -> Pattern:
    deviation = math.sqrt(OCTANT_COSINES.var() * (weight**2 * sync + len(rest)))
    centre = math.ceil(OCTANT_COSINES.mean() * (weight * sync + len(rest)))
    least = round(_LEAST_SIGMAS * _MAGNITUDE_GAIN * deviation)
    return Pattern(tuple(map(int, rest)), weight, centre, least)


class CarrierScreen:
    """`samples(start, stop)` gives as many of those samples as have come."""

    def __init__(
        self, parameters: ReceiverParameters, samples: Callable[[int, int], NDArray[np.int16]]
    ) -> None:
        self._frequency_bits = parameters.frequency_bits
        self._patterns = patterns(parameters.frames)
        self._sync_word = parameters.frames.sync_word.tolist()
        self._samples = samples
        self._carrier: Carrier | None = None
        self._peaks: dict[int, tuple[int, int]] = {}

    def peak(self, block: int, carrier: Carrier) -> tuple[int, int]:
        """The block's best offset, and its strength. That is 0 unless it is worth a check."""
        if carrier != self._carrier or block not in self._peaks:
            strengths = self._strengths(block, carrier).reshape(-1, BLOCK)
            best = zip(strengths.argmax(1).tolist(), strengths.max(1).tolist(), strict=True)
            self._carrier, self._peaks = carrier, dict(enumerate(best, block))
        return self._peaks[block]

    def _strengths(self, block: int, carrier: Carrier) -> NDArray[np.int16]:
        """By how much the best pattern exceeds its limit, at each place from this block on."""
        start = BLOCK * block
        reach = len(self._sync_word) + max(len(one.rest) for one in self._patterns) - 1
        i, q = self._samples(start, start + BLOCK * _BLOCKS_AHEAD + reach).astype(np.int64).T
        steps = start - (BLOCK * carrier.cleared_at + OSCILLATOR_START) + np.arange(len(i))
        turned = carrier.frequency * steps >> self._frequency_bits - PHASE_BITS
        octants = (phases_of(i, q) + ~turned >> 1) ^ -int(carrier.inverted)
        cosines = np.array([np.roll(OCTANT_COSINES, 2 * turn)[octants & 7] for turn in range(5)])
        terms = [cosines[turn : turn + 2] for turn in range(4)]  # real and imaginary
        places = (len(i) - reach) // BLOCK * BLOCK

        def sums(turns: Sequence[int], first: int) -> NDArray[np.int16]:
            total = np.zeros((2, places), np.int16)
            for tap, turn in enumerate(turns, first):
                total += terms[turn][:, tap : tap + places]
            return total

        sync, best = sums(self._sync_word, 0), np.zeros(places, np.int16)
        for rest, weight, centre, least in self._patterns:
            total = weight * sync + sums(rest, len(self._sync_word)) - centre
            best = np.maximum(best, magnitudes(*folded(total)) - least)
        return best
