"""An oscillator's phase noise, drawn from a mask."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plh.errors import PlhError, brief, require_number

DEFAULT_SYMBOL_RATE = 25e6
"""The rate for which the standard gives its masks."""

_TAP_BITS = (12, 20)


@dataclass(frozen=True)
class Mask:
    """Points of (offset in Hz, dBc/Hz), joined by straight lines on a logarithmic axis.

    The density is flat below the first point and above the last.
    """

    points: tuple[tuple[float, float], ...]

    def __post_init__(self) -> None:
        try:
            points = tuple((hertz, level) for hertz, level in self.points)
        except (TypeError, ValueError):
            points = ()
        if not points:
            raise PlhError(f"the mask is {brief(self.points)}; give pairs of (Hz, dBc/Hz)")
        for hertz, level in points:
            require_number("a mask's offset in Hz", hertz, 1e-3, 1e12)
            require_number("a mask's level in dBc/Hz", level, -300, 0)
        if any(low >= high for (low, _), (high, _) in pairwise(points)):
            raise PlhError("the mask's offsets do not rise; give each once, from the lowest")
        object.__setattr__(self, "points", tuple((float(f), float(db)) for f, db in points))

    def density(self, hertz: ArrayLike) -> NDArray[np.float64]:
        """In rad² a hertz, on each side of the carrier."""
        offsets, levels = np.array(self.points).T
        places = np.log(np.maximum(hertz, offsets[0]))
        return 10 ** (np.interp(places, np.log(offsets), levels) / 10)


def _by_decade(*levels: float) -> Mask:
    return Mask(tuple((100.0 * 10**decade, level) for decade, level in enumerate(levels)))


MASKS = {
    "typical": _by_decade(-25, -50, -73, -93, -103, -114),  # EN 302 307-1, Annex H.8
    "professional": _by_decade(-61.96, -78.73, -88.73, -94.83, -105.74, -115.74),  # EN 302 307-2
}

MaskSource = Mask | str | Sequence[tuple[float, float]]


def load_mask(source: MaskSource) -> Mask:
    """A mask, the name of one of the standard's, or points."""
    if isinstance(source, Mask):
        return source
    if not isinstance(source, str):
        return Mask(source)  # type: ignore[arg-type]
    if source.lower() not in MASKS:
        raise PlhError(
            f"unknown mask {brief(source)}; give {' or '.join(MASKS)}, or pairs of (Hz, dBc/Hz)"
        )
    return MASKS[source.lower()]


class PhaseNoise:
    """White noise through a filter of the mask's shape. Each `draw` continues the same process."""

    def __init__(self, mask: Mask, sample_rate: float, rng: np.random.Generator) -> None:
        self._response = _response(mask, sample_rate)
        self._taps = len(self._response) - 1
        self._rng = rng
        self._white = rng.standard_normal(self._taps, np.float32)
        self._ready = np.empty(0, np.float32)

    def draw(self, count: int) -> NDArray[np.float32]:
        """The next phases, in radians."""
        while len(self._ready) < count:
            earlier, self._white = self._white, self._rng.standard_normal(self._taps, np.float32)
            spectrum = np.fft.rfft(np.concatenate([earlier, self._white]))
            shaped = np.fft.irfft(spectrum * self._response)[self._taps :]
            self._ready = np.concatenate([self._ready, shaped])
        drawn, self._ready = self._ready[:count], self._ready[count:]
        return drawn


@lru_cache(maxsize=2)
def _response(mask: Mask, sample_rate: float) -> NDArray[np.complex64]:
    """Of a filter long enough to resolve the mask's first point, padded to twice its length."""
    bits = math.ceil(math.log2(4 * sample_rate / mask.points[0][0]))
    taps = 1 << min(max(bits, _TAP_BITS[0]), _TAP_BITS[1])
    gains = np.sqrt(sample_rate * mask.density(np.fft.rfftfreq(taps, 1 / sample_rate)))
    impulse = np.fft.fftshift(np.fft.irfft(gains)) * np.hanning(taps + 1)[:-1]
    return np.fft.rfft(impulse, 2 * taps).astype(np.complex64)
