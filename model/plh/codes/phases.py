"""Words as strings of quarter turns: digit d is the symbol exp(jπ/4) · j^d."""

import numpy as np
from numpy.typing import NDArray

QUARTER_TURNS = np.array([1, 1j, -1, -1j])
EIGHTH_TURN = complex(np.exp(1j * np.pi / 4))


def phases_from_bits(bits: str) -> str:
    """π/2-BPSK as the standard maps it, counting symbols from the first bit."""
    return "".join(str(2 * int(bit) + place % 2) for place, bit in enumerate(bits))


def turn(phases: str, quarters: int) -> str:
    """The same run multiplied by j^quarters."""
    turned = "".join(str((digit + quarters) % 4) for digit in range(4))
    return phases.translate(str.maketrans("0123", turned))


def digits(phases: str) -> NDArray[np.uint8]:
    return np.frombuffer(phases.encode(), np.uint8) - np.uint8(ord("0"))


def symbols(phases: str) -> NDArray[np.complex128]:
    """The transmitted symbols, at unit power."""
    return EIGHTH_TURN * QUARTER_TURNS[digits(phases)]
