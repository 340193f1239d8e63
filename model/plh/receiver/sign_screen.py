"""The first screen: correlate the sync word with the signs of I and Q, at every symbol.

Signs alone make it cheap and blind to the input's level. It passes on one place in each block.
"""

import numpy as np
from numpy.typing import NDArray

from plh.receiver.parameters import ReceiverParameters
from plh.receiver.schedule import BLOCK

Integers = NDArray[np.int64]


def best_places(
    parameters: ReceiverParameters, samples: NDArray[np.int16], blocks: int
) -> tuple[Integers, Integers]:
    """For each block, the offset at which a frame most likely starts, and the hypothesis."""
    powers = sign_powers(parameters, samples, blocks * BLOCK)
    offsets = powers.max(axis=0).reshape(blocks, BLOCK).argmax(axis=1)
    return offsets, powers[:, BLOCK * np.arange(blocks) + offsets].argmax(axis=0)


def sign_powers(
    parameters: ReceiverParameters, samples: NDArray[np.int16], places: int
) -> NDArray[np.uint8]:
    """The correlation's coarse power, by hypothesis and place."""
    i, q = (np.array(part >= 0, np.uint8) for part in samples.T)
    # Whether the real part is positive once the sample is turned back by 0 to 3 quarters.
    positive = (i, q, 1 - i, 1 - q)
    squares = parameters.sign_power_table.astype(np.uint8)

    def square(turns: Integers) -> NDArray[np.uint8]:
        agreeing = sum(positive[turn % 4][tap:][:places] for tap, turn in enumerate(turns))
        return squares.take(agreeing >> 1)

    return np.array([square(turns) + square(turns + 1) for turns in parameters.sign_turns])
