"""Input levels. Full scale is 1.0, and a level in dBFS is the RMS of one component."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plh.errors import PlhError, PlhWarning, require_number

_HIGHEST_DBFS = -2.0
"""Here a fifth of the samples of a noisy signal saturate."""
_LEAST_LSBS = 1.1
"""At this RMS, rounding costs about 0.3 dB."""
_is_deliberate = ContextVar("the level is deliberate", default=False)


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


@contextmanager
def any_level() -> Iterator[None]:
    """Within this block, and in this thread, no decoder warns about the level of its input."""
    token = _is_deliberate.set(True)
    try:
        yield
    finally:
        _is_deliberate.reset(token)


def level_is_deliberate() -> bool:
    return _is_deliberate.get()


def harmful_level(
    windows: NDArray[np.complexfloating], input_bits: int, highest_dbfs: float = _HIGHEST_DBFS
) -> float | None:
    """The typical window's level in dBFS, if saturation or rounding would spoil that window."""
    if level_is_deliberate():
        return None
    with np.errstate(over="ignore"):
        powers = np.square(windows.view(windows.real.dtype), dtype=float).mean(axis=1)
    if not powers.any():
        return None
    level = float(10 * np.log10(np.median(powers[powers > 0])))
    lowest = 20 * np.log10(_LEAST_LSBS / 2 ** (input_bits - 1))
    return None if lowest <= level <= highest_dbfs else level


def check_level(
    windows: NDArray[np.complexfloating],
    input_bits: int,
    best: float | None = None,
    stacklevel: int = 3,
) -> None:
    """Warn a decoder's user of a harmful level, and advise `best` or else the default."""
    if (level := harmful_level(windows, input_bits)) is None:
        return
    harm, hint = f"are too small for {input_bits} bits", ""
    if level > _HIGHEST_DBFS:
        harm = "saturate"
        hint = f" (full scale is 1.0; `decode_samples` takes {input_bits}-bit integers)"
    fault = f"the windows, at a level of {level:+.0f} dBFS, {harm}"
    best = default_level(input_bits) if best is None else best
    warning = PlhWarning(
        f"{fault}{hint}; scale them with plh.set_level(windows, {best:g}), "
        "or decode within `with plh.any_level():` if the level is deliberate",
        for_commands=f"{fault}; --level {best:g} suits this width",
    )
    warnings.warn(warning, stacklevel=stacklevel)
