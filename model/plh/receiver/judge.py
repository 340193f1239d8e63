"""Is a decoded header real, and how far off was its frequency?

Every measure is a ratio of powers, so none depends on the input's level. The fit is
|sum|² / (N · energy) for a header of N symbols: 1 with no noise, and about 1/N for noise alone.
"""

from typing import NamedTuple

import numpy as np

from plh.bit_true.fixed import log_power
from plh.receiver.parameters import (
    FADE_LIMIT,
    LEVEL_FRACTION_BITS,
    LOOP_SHIFTS,
    OCTAVE,
    Purpose,
    ReceiverParameters,
)
from plh.receiver.trial import Measurement


class Verdict(NamedTuple):
    passed: bool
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
    last_misfit: int,
) -> Verdict:
    word = measurement.word
    with_head, head_lagging, without_head, head_leading, total, energy = _levels(
        parameters, measurement
    )
    quality = total - (energy >> 1) - OCTAVE * parameters.energy_shift
    misfit = int(parameters.log_lengths[word]) - quality
    passed = (
        bool(parameters.frames.has_length[word])
        and misfit <= parameters.misfit_limits[purpose, word]
        # An inverted or shifted header can match a word's tail well, but not its head too.
        and with_head - without_head >= parameters.head_limits[word]
        # Noise, or half a header, may pass the tracking limit. On a strong link it fails this.
        and (purpose != Purpose.TRACK or misfit <= last_misfit + FADE_LIMIT)
    )
    # A frequency that is too low leaves the head's phase behind the rest's. Inversion swaps that.
    error = head_leading - head_lagging if inverted else head_lagging - head_leading
    shift = int(parameters.error_shifts[word]) - LOOP_SHIFTS[purpose]
    return Verdict(bool(passed), quality, misfit, error << shift if shift >= 0 else error >> -shift)


def _levels(parameters: ReceiverParameters, measurement: Measurement) -> list[int]:
    """log2 of |total + head · j^n|² for n from 0 to 3, of |total|², and of the energy squared."""
    (total_re, total_im), (re, im) = measurement.total, measurement.head
    heads = ((re, im), (~im, re), (~re, ~im), (im, ~re), (0, 0))
    parts = [(total_re + re, total_im + im) for re, im in heads]
    parts.append(((measurement.energy >> parameters.energy_shift) + 1, 0))
    real, imaginary = np.array(parts).T
    arithmetic = parameters.judge_arithmetic
    logs = log_power(arithmetic, real, imaginary | 1)  # the odd bit keeps a sum from being zero
    return (logs >> arithmetic.log.fraction - LEVEL_FRACTION_BITS).tolist()
