"""Is a decoded header real, is its word sure, and how far off was its frequency?

Every measure is a ratio of powers, so none depends on the input's level. The fit is
|sum|² / (N · energy) for a header of N symbols: 1 with no noise, and about 1/N for noise alone.
"""

from typing import NamedTuple, SupportsInt

import numpy as np

from plh.bit_true.fixed import log_power
from plh.receiver.limits import (
    COARSE_SHIFT,
    LEVEL_FRACTION_BITS,
    LEVEL_OCTAVE,
    LOOP_SHIFTS,
    TRIAL_ALLOWANCE,
    Purpose,
)
from plh.receiver.link_quality import LinkQuality
from plh.receiver.parameters import ReceiverParameters
from plh.receiver.trial import Measurement

ENERGY_FLOOR = 3
"""The energy's imaginary part. It keeps an energy that rounds down to nothing from fitting well."""


class Verdict(NamedTuple):
    passed: bool
    """A frame starts here."""
    vouched: bool
    """And it has this word."""
    carried: bool
    """The link is known, and should carry the word."""
    quality: int
    """log2(|sum|² / energy), by which headers of any lengths can be compared."""
    misfit: int
    """-log2 fit."""
    correction: int
    """What to add to the frequency."""


def judge(
    parameters: ReceiverParameters,
    measurement: Measurement,
    purpose: Purpose,
    inverted: bool,
    link: LinkQuality,
) -> Verdict:
    frames, limits, word = parameters.frames, parameters.limits, measurement.word
    with_head, head_lagging, without_head, head_leading, total, energy = _levels(
        parameters, measurement
    )
    quality = total - (energy >> 1) - LEVEL_OCTAVE * parameters.energy_shift
    misfit = int(limits.log_lengths[word]) - quality
    coarse_misfit = misfit >> COARSE_SHIFT

    knows_link = link.is_known and purpose != Purpose.TRIAL
    carried = knows_link and (frames.are_standard or link.esn0 >= limits.carried_from[word])
    # A check's lower limit is only for a word that the link should carry. A trial's is not for
    # one that could displace a kept carrier: noise did that once in 1400 frames of `compact`.
    is_lenient = frames.are_standard or not link.is_known if purpose == Purpose.TRIAL else carried
    held_to = purpose if is_lenient else Purpose.CONFIRM
    passed = (
        frames.has_length[word]
        and coarse_misfit <= limits.misfits[held_to, word]
        # An inverted or shifted header can match a word's tail well, but not its head too.
        and with_head - without_head >> COARSE_SHIFT >= limits.heads[word]
    )
    doubt = coarse_misfit - _shifted(measurement.lead, limits.lead_shifts[word] - COARSE_SHIFT)
    allowance = link.allowance if carried else TRIAL_ALLOWANCE * (purpose == Purpose.TRIAL)
    # With no link to go by, a standard header has been checked at its neighbouring frequencies.
    believed = doubt <= allowance or (frames.are_standard and not carried)

    # A frequency that is too low leaves the head's phase behind the rest's. Inversion swaps that.
    error = head_leading - head_lagging if inverted else head_lagging - head_leading
    halves = _shifted(error, parameters.error_shifts[word] - LOOP_SHIFTS[purpose] + 1)
    vouched = bool(passed and believed)
    return Verdict(bool(passed), vouched, bool(carried), quality, misfit, halves + 1 >> 1)


def _shifted(value: int, left: SupportsInt) -> int:
    return value << int(left) if int(left) >= 0 else value >> -int(left)


def _levels(parameters: ReceiverParameters, measurement: Measurement) -> list[int]:
    """log2 of |total + head · j^n|² for n from 0 to 3, of |total|², and of the energy squared."""
    (total_re, total_im), (re, im) = measurement.total, measurement.head
    heads = ((re, im), (~im, re), (~re, ~im), (im, ~re), (0, 0))
    parts = [(total_re + re, total_im + im) for re, im in heads]
    energy = measurement.energy - parameters.energy_excess >> parameters.energy_shift
    # Silence wraps round to the most energy that there can be, and so fits nothing.
    parts.append((energy % (1 << parameters.logged_bits - 1), ENERGY_FLOOR))
    real, imaginary = np.array(parts).T
    arithmetic = parameters.judge_arithmetic
    logs = log_power(arithmetic, real, imaginary | 1)  # the odd bit keeps a sum from being zero
    return (logs >> arithmetic.log.fraction - LEVEL_FRACTION_BITS).tolist()
