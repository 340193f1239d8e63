"""Input levels. Full scale is 1.0, and a level in dBFS is the RMS of one component."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plh.errors import PlhError, require_number


def default_level(input_bits: int = 8) -> float:
    """A level in dBFS that balances clipping against rounding for this input width."""
    return -float(min(input_bits + 4, 14))


def level_gain(power: float, level_dbfs: float) -> float:
    """The gain that brings a complex signal of this mean power to the level."""
    require_number("the level in dBFS", level_dbfs, -100, 20)
    return float(10 ** (level_dbfs / 20) / np.sqrt(power / 2))


def set_level(windows: ArrayLike, level_dbfs: float | None = None) -> NDArray[np.complex128]:
    """Each window scaled to the level, as a gain control ahead of the core would."""
    array = np.asarray(windows, np.complex128)
    if not np.isfinite(array).all():
        raise PlhError("the windows hold NaN or infinite symbols; remove or zero them")
    rms = np.sqrt(np.mean(np.abs(array) ** 2, axis=-1, keepdims=True))
    gain = level_gain(1.0, default_level() if level_dbfs is None else level_dbfs)
    return array * gain / np.where(rms > 0, rms, 1.0)
