"""The pulse shape and the resampling that the transmitter and the receiver share."""

import numpy as np
from numpy.typing import NDArray

from plh.errors import PlhError, require_number

DEFAULT_ROLLOFF = 0.25
MIN_ROLLOFF = 0.05
MAX_SPS = 256


def root_raised_cosine(frequency: NDArray[np.floating], rolloff: float) -> NDArray[np.float64]:
    """The response at frequencies in cycles per symbol. It is 1 in the pass band."""
    into_edge = np.clip((np.abs(frequency) - (1 - rolloff) / 2) / rolloff, 0, 1)
    return np.cos(np.pi / 2 * into_edge)


def interpolate(
    signal: NDArray[np.complex64], places: NDArray[np.float64]
) -> NDArray[np.complex64]:
    """Cubic Lagrange interpolation. The signal is taken as circular."""
    whole = np.floor(places).astype(np.intp)
    x = (places - whole).astype(np.float32)
    a, b, c, d = (signal.take(whole + step, mode="wrap") for step in (-1, 0, 1, 2))
    outer = (d * (x + 1) - a * (x - 2)) * (x * (x - 1) / 6)
    inner = (b * (x - 1) - c * x) * ((x + 1) * (x - 2) / 2)
    return (outer + inner).astype(np.complex64, copy=False)


def phasors(cycles: NDArray[np.floating]) -> NDArray[np.complex64]:
    """exp(2πj · cycles), accurate however many cycles have passed."""
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    factors = np.empty(angles.shape, np.complex64)
    factors.real, factors.imag = np.cos(angles), np.sin(angles)  # far quicker than a complex exp
    return factors


def widest_rolloff(sps: float, wanted: float = DEFAULT_ROLLOFF) -> float:
    """The wanted roll-off, or less if this many samples per symbol cannot hold it."""
    return wanted if sps <= 1 else min(wanted, max(round(sps - 1, 9), MIN_ROLLOFF))


def check_sampling(sps: float, rolloff: float) -> None:
    require_number("the roll-off", rolloff, MIN_ROLLOFF, 1)
    require_number("the number of samples per symbol", sps, 1, MAX_SPS)
    if 1 < sps < 1 + rolloff - 1e-9:
        raise PlhError(
            f"{sps:g} samples per symbol cannot hold a roll-off of {rolloff:g}; "
            f"give 1, or at least {1 + rolloff:g}, or a smaller --rolloff"
        )
