"""The judge's limits: when a header has passed, and when the receiver vouches for its word.

A header *passes* if noise is unlikely to fit so well. That says that a frame starts there, but not
which. Its *doubt* is its misfit, less its word's weighted lead over the runner-up. A word that
leaves no doubt is clear, and is always believed. Some doubt is allowed of a word that the link
should carry.
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plh.receiver.frames import Frames

Integers = NDArray[np.int64]

LEVEL_FRACTION_BITS = 8
"""The judge's logarithms are in 1/256 octave of power. At 12 dB that is 0.2 dB of Es/N0."""
LEVEL_OCTAVE = 1 << LEVEL_FRACTION_BITS
COARSE_SHIFT = 2
"""A report's misfit, and the doubt, do without so many low bits."""
MOST_LEAD = 8 * LEVEL_OCTAVE - 1
"""A lead saturates here. That clears a word of 3 symbols at 3 dB."""

ESN0_STEPS = 4
"""A report's Es/N0 is in quarters of a decibel."""
TOP_ESN0_DB = 15
"""Above this the header rotator's own errors, 21 to 29 dB down, would pass for the link's."""


class Purpose(IntEnum):
    """Why a header is decoded."""

    TRIAL = 0
    """It is a candidate, at one frequency of its sweep."""
    CONFIRM = 1
    """A candidate announced it, on a carrier that is new."""
    TRACK = 2
    """A reported frame announced it."""
    RESUME = 3
    """It is on the carrier of earlier frames, but the frame before it was not reported."""


FALSE_ALARM_EXPONENTS = {
    Purpose.TRIAL: 13,
    Purpose.CONFIRM: 22,
    Purpose.TRACK: 9,
    Purpose.RESUME: 18,
}
"""Noise passes for some word with a probability of at most e^-n.

A false lock needs a trial and its confirmation, e^-35. With some 30 frequencies and senses at
each place, that is at most one in 5 · 10^13 symbols.
A header of 90 symbols scores 37 ± 7 at -2.85 dB. It misses 9 + ln 256 once in 10,000, and
18 + ln 39 in 0.5% of frames. At 13 + ln 39, four times as many words of `compact` were wrong.
"""
LOOP_SHIFTS = {Purpose.TRIAL: 0, Purpose.CONFIRM: 1, Purpose.TRACK: 2, Purpose.RESUME: 2}
"""The frequency loop's gain is 2^-n: the mean of the first two headers, then of the last seven."""
TRIAL_ALLOWANCE = LEVEL_OCTAVE // 8 >> COARSE_SHIFT
"""The doubt allowed of a trial: what half a step in frequency costs a header of 45 symbols."""

_ECHO_EXPONENT = 6
"""More is asked of a header that matches itself when shifted, unless its place is known. At -2 dB
that cuts the misplaced reports of word 1 of `paper` from 0.5% of its sightings to 0.2%."""
_POOREST_SIGMAS = 3.5
"""That loses under 0.1% of a word's frames. With no such limit, 2.6 tracked headers in 2000 of
`compact` were wrong at -2 dB, and with it 0.25."""
_HEAD_SHARE = 0.3
"""The head must give this fraction of the part of the sum that its length promises.

A true SOF gives 1 ± 0.16 at -2.85 dB, and an inverted or shifted one about 0.
"""
_CLEAR_NATS = 24
"""A word of L symbols that leads by d octaves is about e^(L d Es/N0) times as likely as the next,
and Es/N0 is about 1 / misfit. So the lead's weight is L / 24, rounded down to a power of two.
That left 0.05 to 0.35 wrong words in 2000 frames of `compact` on a shared carrier; 15 left 3."""
_ALLOWED_SHARE = 0.75
"""The doubt allowed, as a share of the link's misfit: a carried word needs a quarter of the lead.
With none, `short` lost 1.2% of its own frames at 7 dB, and with this 0.01%."""
_CARRIED_BELOW_DB = 0.5
"""A link is taken to carry a word from so far under its threshold: the error of its Es/N0."""
_READABLE_ENERGY = 50
"""Any word is carried once L Es/N0 reaches this. The built-in codes' thresholds give 33 and up."""

_STANDARD_LEAD_SHIFT = -1
_STANDARD_ALLOWANCES = {
    -4: 2.8,
    -2.85: 2.3,
    -1: 1.35,
    0: 0.88,
    1: 0.52,
    3: 0.25,
    8: -0.35,
    12: -0.5,
}
"""In octaves, by Es/N0. A frequency step makes one standard header into another, with any lead, so
none is clear. With half the lead as weight, a true header exceeds these about once in 10,000 up to
1 dB, where a wrong one stays under them after 6 steps in 100,000. With no lead that was 29. A step
inside a header leaves less doubt, so a strong link allows less: what a header of 3 dB leaves."""


@dataclass(frozen=True)
class Limits:
    """Each array has an entry for each word, unless it says otherwise."""

    frames: Frames

    @cached_property
    def log_lengths(self) -> Integers:
        """log2 of the header's length N."""
        return levels(self.frames.header_lengths)

    @cached_property
    def misfits(self) -> Integers:
        """By purpose and word. Noise fits one word this well with probability (1 - fit)^(N - 1)."""
        frames, words = self.frames, len(self.frames.code)
        exponents = np.array([[FALSE_ALARM_EXPONENTS[purpose]] * words for purpose in Purpose])
        if not frames.are_standard:
            exponents[Purpose.RESUME] += _ECHO_EXPONENT * frames.echoes
        misfits = -levels(1 - np.exp(-(exponents + math.log(words)) / (frames.header_lengths - 1)))
        if not frames.are_standard:
            # Other terminals' headers pass a low limit too, so it is no lower than the word needs.
            needed = np.maximum(self._poorest_misfits, misfits[Purpose.CONFIRM])
            for purpose in (Purpose.TRACK, Purpose.RESUME):
                misfits[purpose] = np.minimum(misfits[purpose], needed)
        return misfits >> COARSE_SHIFT

    @cached_property
    def heads(self) -> Integers:
        """The least log2 |sum + head|² / |sum - head|²."""
        share = _HEAD_SHARE * self.frames.head / self.frames.header_lengths
        return levels(((1 + share) / (1 - share)) ** 2) >> COARSE_SHIFT

    @cached_property
    def lead_shifts(self) -> Integers:
        """log2 of the lead's weight."""
        lengths = self.frames.code.lengths
        if self.frames.are_standard:
            return np.full_like(lengths, _STANDARD_LEAD_SHIFT)
        return np.floor(np.log2(lengths / _CLEAR_NATS)).astype(np.int64)

    @cached_property
    def carried_from(self) -> Integers:
        """The reported Es/N0 from which a link should carry the word."""
        decibels = np.minimum(self._thresholds - _CARRIED_BELOW_DB, self._readable_db)
        if math.isfinite(weakest := self._thresholds.min()):
            decibels[self._thresholds == weakest] = -math.inf  # or the link would carry nothing
        return np.ceil(ESN0_STEPS * decibels.clip(-TOP_ESN0_DB, TOP_ESN0_DB)).astype(np.int64)

    def allowances(self, esn0_db: NDArray[np.float64]) -> Integers:
        """The doubt that is allowed of a carried word, on links of each Es/N0."""
        if self.frames.are_standard:
            points = _STANDARD_ALLOWANCES
            octaves = np.interp(esn0_db, list(points), list(points.values()))
        else:
            octaves = _ALLOWED_SHARE * np.log2(1 + 10 ** (-esn0_db / 10))
        return np.rint(octaves * (LEVEL_OCTAVE >> COARSE_SHIFT)).astype(np.int64)

    @cached_property
    def _thresholds(self) -> NDArray[np.float64]:
        given = (word.threshold_db for word in self.frames.code.words)
        return np.array([math.inf if value is None else value for value in given])

    @cached_property
    def _readable_db(self) -> NDArray[np.float64]:
        return 10 * np.log10(_READABLE_ENERGY / self.frames.code.lengths)

    @cached_property
    def _poorest_misfits(self) -> Integers:
        """What a header seldom exceeds on the weakest link that carries it."""
        esn0 = 10 ** (np.minimum(self._thresholds, self._readable_db).clip(-TOP_ESN0_DB) / 10)
        spread = np.sqrt((1 + 2 / esn0) / self.frames.header_lengths)  # of one header's ln Es/N0
        return levels(1 + np.exp(_POOREST_SIGMAS * spread) / esn0)


def levels(ratios: ArrayLike) -> Integers:
    return np.rint(LEVEL_OCTAVE * np.log2(ratios)).astype(np.int64)
