"""The second screen: correlate each block's best place again, on phases of 16 levels."""

import numpy as np
from numpy.typing import NDArray

from plh.receiver.parameters import RAMP_BITS, ReceiverParameters

Integers = NDArray[np.int64]
PHASE_BITS = 4


def phases_of(i: Integers, q: Integers) -> Integers:
    """The angle in sixteenths of a turn, with slopes of 1/2, 1 and 2 as the boundaries."""
    across, up = folded(i), folded(q)
    sector = np.sum([2 * up > across, up > across, up > 2 * across], axis=0)
    half_turn = np.where((i < 0) != (q < 0), 7 - sector, sector)
    return half_turn + 8 * (q < 0)


def strengths(
    parameters: ReceiverParameters,
    samples: NDArray[np.int16],
    places: Integers,
    hypotheses: Integers,
) -> Integers:
    """The correlation's magnitude at each place, under its own hypothesis."""
    taps = np.arange(len(parameters.frames.sync_word))
    turns = np.array([parameters.sync_turns(inverted) for _, inverted in parameters.hypotheses])
    ramps = -parameters.ramp_steps[:, None] * taps >> RAMP_BITS - PHASE_BITS
    received = samples[places[:, None] + taps].astype(np.int64)
    angles = phases_of(received[..., 0], received[..., 1]) + (ramps - 4 * turns)[hypotheses]
    re = folded(parameters.cosine_table[angles % 16].sum(axis=1))
    im = folded(parameters.cosine_table[(angles - 4) % 16].sum(axis=1))
    return magnitudes(re, im)


def magnitudes(across: NDArray, up: NDArray) -> NDArray:
    """Up to 12% more than the hypotenuse."""
    return np.maximum(across, up) + (np.minimum(across, up) >> 1)


def folded(values: NDArray) -> NDArray:
    """The ones' complement magnitude, which needs no adder."""
    return np.maximum(values, ~values)
