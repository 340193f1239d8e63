"""The one description of the receiver, which both the model and the core read."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from plh.bit_true.arithmetic import Arithmetic, ArithmeticSource
from plh.bit_true.formats import signed_bits
from plh.bit_true.precision import PrecisionSource
from plh.carrier.design import check_options
from plh.codes.codebook import Codebook
from plh.errors import require_number
from plh.receiver.checks import check_precision, check_sync_word
from plh.receiver.frames import Frames
from plh.receiver.limits import COARSE_SHIFT, LEVEL_OCTAVE, Limits
from plh.receiver.rotator import FINE_HEADER_ROTATOR, HEADER_ROTATOR, Rotator
from plh.receiver.schedule import Schedule

DEFAULT_MAX_OFFSET = 0.05
WIDEST_OFFSET = 0.2

SEARCH_BITS = 8
"""Headers are found and decoded on the top 8 bits. The payload keeps the input's width."""
RAMP_BITS = 8
"""The phase screen's frequencies are in 2^-8 cycles a symbol."""
OCTAVE = LEVEL_OCTAVE >> COARSE_SHIFT
"""A report's misfit is in 1/64 octave of power, about 0.047 dB."""
PATIENCE = 4096
"""A carrier is kept until so many checks in a row have failed: on noise, some 8 million symbols."""

_OUTER_BIN_REACH = 0.65
"""The outermost bin serves this far past its middle, in bins. That loses sinc(0.65 / 2), 1.6 dB,
against 0.9 dB midway between two bins, and saves the default range two bins of seven."""
_CANDIDATE_RMS = 3
"""A candidate is so many times the RMS of noise. One place in e^9 reaches that, but each block
gives the best of 320, and the magnitude is up to 12% high: so about one block in 20."""
_COSINE_PEAK = 7
_TRIAL_CYCLES = 0.63
"""Trials differ by so many cycles over a header. Midway, the loss is sinc(0.63 / 2), 1.5 dB."""
_SIDELOBE_STEPS = 2.3
"""The first sidelobe of a header's sum peaks 1.43 cycles out, which is 1.43 / 0.63 trials."""
_ROUNDING_ENERGY = 0.7
"""What the input's rounding and the header rotator's add to I² + Q², as measured."""
_MOST_LOOP_GAIN = 1.3
"""A gain that a shift sets spans an octave. From 0.65 to 1.3, at most 0.35 of an error stays."""


@dataclass(frozen=True, init=False)
class ReceiverParameters:
    """Every table, threshold and duration. `max_offset` is in cycles a symbol, either way."""

    arithmetic: Arithmetic
    """Gives the width of the ports."""
    max_offset: float
    frames: Frames
    schedule: Schedule
    carrier_recovery: bool
    precoded: bool
    unshared: bool

    def __init__(
        self,
        code: ArithmeticSource = "paper",
        alpha: float | None = None,
        input_bits: int | None = None,
        metric: str | None = None,
        max_offset: float = DEFAULT_MAX_OFFSET,
        carrier_recovery: bool = False,
        precoded: bool = False,
        precision: PrecisionSource | None = None,
        unshared: bool = False,
    ) -> None:
        require_number("the largest offset in cycles a symbol", max_offset, 0, WIDEST_OFFSET)
        arithmetic = Arithmetic.of(code, alpha, input_bits, metric, precision)
        check_precision(arithmetic)
        object.__setattr__(self, "arithmetic", arithmetic)
        object.__setattr__(self, "max_offset", float(max_offset))
        object.__setattr__(self, "frames", Frames(self.code))
        check_options(self.code, carrier_recovery, precoded)
        object.__setattr__(self, "carrier_recovery", bool(carrier_recovery))
        object.__setattr__(self, "precoded", bool(precoded))
        object.__setattr__(self, "unshared", bool(unshared))
        # A sweep covers its reach, and may go two steps further on each side.
        trials = (2 * self.trial_reach + 5) * (1 + self.tries_both_senses)
        object.__setattr__(self, "schedule", Schedule(self.frames, trials))
        check_sync_word(self.frames, self.max_offset)

    @cached_property
    def code(self) -> Codebook:
        return self.arithmetic.code

    @cached_property
    def search_arithmetic(self) -> Arithmetic:
        """That of the decoder inside."""
        return self.arithmetic.changed(input_bits=SEARCH_BITS)

    @cached_property
    def judge_arithmetic(self) -> Arithmetic:
        """The judge's logarithms keep the default widths, whatever the decoder's are."""
        return Arithmetic(self.code, input_bits=SEARCH_BITS)

    # The screens

    @cached_property
    def hypotheses(self) -> tuple[tuple[int, bool], ...]:
        """Each (frequency bin, inverted) that the screens try. Bins are `bin_spacing` apart."""
        reach = max(0, math.ceil(self.max_offset / self.bin_spacing - _OUTER_BIN_REACH))
        bins = sorted(range(-reach, reach + 1), key=abs)
        frames = self.frames
        shows_sense = frames.sync_word_shows_inversion and not frames.inversion_is_ambiguous
        senses = (False, True) if shows_sense else (False,)
        return tuple((number, inverted) for number in bins for inverted in senses)

    @cached_property
    def bin_spacing(self) -> float:
        return 0.5 / len(self.frames.sync_word)

    @cached_property
    def tries_both_senses(self) -> bool:
        """Where the sync word hides an inversion, only the whole header can show it."""
        return not (self.frames.sync_word_shows_inversion or self.frames.inversion_is_ambiguous)

    @cached_property
    def tap_groups(self) -> NDArray[np.int64]:
        """The group of each of the sync word's symbols. The sign screen turns a group as one."""
        taps, top_bin = len(self.frames.sync_word), abs(self.hypotheses[-1][0])
        groups = min(taps, max(4, 1 << (2 * top_bin - 1).bit_length()))
        return (2 * np.arange(taps) + 1) * groups // (2 * taps)

    @cached_property
    def sign_turns(self) -> NDArray[np.int64]:
        """For each hypothesis, the quarter turns that the sync word would arrive with."""
        groups = self.tap_groups
        rows = [
            self.sync_turns(inverted)
            + np.sign(number) * (2 * abs(number) * groups // (groups[-1] + 1))
            for number, inverted in self.hypotheses
        ]
        return np.array(rows) % 4

    def sync_turns(self, inverted: bool) -> NDArray[np.int64]:
        return -self.frames.sync_word % 4 if inverted else self.frames.sync_word

    @cached_property
    def sign_power_table(self) -> NDArray[np.int64]:
        """A coarse square, under 16, by half the count of signs that agree."""
        taps = len(self.frames.sync_word)
        excess = 2 * np.arange(taps // 2 + 1) + 0.5 - taps / 2
        return np.rint(15 * excess**2 / excess[-1] ** 2).astype(np.int64)

    @cached_property
    def ramp_steps(self) -> NDArray[np.int64]:
        """For each hypothesis, its frequency as the phase screen takes it."""
        return np.rint(self._bin_frequencies * (1 << RAMP_BITS)).astype(np.int64)

    @cached_property
    def cosine_table(self) -> NDArray[np.int64]:
        return np.rint(_COSINE_PEAK * np.cos((np.arange(16) + 0.5) * np.pi / 8)).astype(np.int64)

    @cached_property
    def strength_threshold(self) -> int:
        """The phase screen's output that makes a candidate."""
        return round(_CANDIDATE_RMS * _COSINE_PEAK * math.sqrt(len(self.frames.sync_word)))

    # The trials

    @property
    def header_rotator(self) -> Rotator:
        return FINE_HEADER_ROTATOR if self.carrier_recovery else HEADER_ROTATOR

    @cached_property
    def frequency_bits(self) -> int:
        """A frequency is a signed number of so many bits, with 1 cycle a symbol as their range."""
        return 9 + (self.frames.window - 1).bit_length()

    @cached_property
    def trial_step(self) -> int:
        """Between a candidate's trial frequencies. Three significant bits keep its adder short."""
        exact = int(_TRIAL_CYCLES / self.frames.window * (1 << self.frequency_bits))
        spare = exact.bit_length() - 3
        return exact >> spare << spare

    @cached_property
    def trial_reach(self) -> int:
        """The steps either way that a sweep always takes.

        The screens may be a whole bin out. A strong header still passes on its first sidelobe,
        and the sweep then follows it.
        """
        steps = self.bin_spacing * (1 << self.frequency_bits) / self.trial_step
        return max(1, math.ceil(steps - _SIDELOBE_STEPS))

    @cached_property
    def first_frequencies(self) -> NDArray[np.int64]:
        """For each hypothesis, where its trials start."""
        steps = self._bin_frequencies * (1 << self.frequency_bits) / self.trial_step
        return np.rint(steps).astype(np.int64) * self.trial_step

    # After a header that was not reported

    @cached_property
    def screens_carrier(self) -> bool:
        """Whether a screen looks for the next frame. Its sightings need the time that trials do."""
        frames = self.frames
        is_needed = not (self.unshared or frames.have_one_length or frames.are_standard)
        return is_needed and self.schedule.searches_while_locked

    @cached_property
    def near_bits(self) -> int:
        """A candidate is on the kept carrier if within 2^n of it: one or two trial steps."""
        return self.trial_step.bit_length()

    # The judge

    @cached_property
    def judged_bits(self) -> int:
        """The width of each part of the header's sum plus its head's."""
        return self.search_arithmetic.sum_bits(self.frames.window + self.frames.head)

    @cached_property
    def logged_bits(self) -> int:
        """The width of what the judge takes logarithms of. At -26 dBFS the energy keeps 7 bits."""
        return self.judged_bits + 2

    @cached_property
    def energy_bits(self) -> int:
        return (self.frames.window << 2 * SEARCH_BITS - 1).bit_length() + 1

    @cached_property
    def energy_shift(self) -> int:
        """The energy's low bits that are dropped, to fit it into `logged_bits`."""
        most = self.frames.window << 2 * SEARCH_BITS - 1
        shift = 0
        while signed_bits(most >> shift) > self.logged_bits:
            shift += 1
        return shift

    @cached_property
    def energy_excess(self) -> int:
        """What the judge takes off the energy: the core's own rounding noise, less the half step
        that the shift then drops. At -26 dBFS that noise would take 0.6 dB off a link of 12 dB."""
        noise = round(_ROUNDING_ENERGY * float(np.median(self.frames.header_lengths)))
        step = 1 << self.energy_shift
        return min(noise, step) - step // 2

    @cached_property
    def limits(self) -> Limits:
        return Limits(self.frames)

    @cached_property
    def error_shifts(self) -> NDArray[np.int64]:
        """For each word, the left shift that turns the discriminator into a frequency.

        For a head that is a share h of N symbols, an error f turns it πfN from the rest. The
        discriminator is then 4πfN h (1 - h) / (1 + h²) nepers. A negative shift is to the right.
        """
        head, lengths = self.frames.head / self.frames.header_lengths, self.frames.header_lengths
        cycles = math.log(2) * (1 + head**2) / (4 * np.pi * head * (1 - head) * lengths)
        gains = _MOST_LOOP_GAIN * cycles / LEVEL_OCTAVE * 2.0**self.frequency_bits
        return np.floor(np.log2(gains)).astype(np.int64)

    @cached_property
    def _bin_frequencies(self) -> NDArray[np.float64]:
        return np.array([number for number, _ in self.hypotheses]) * self.bin_spacing
