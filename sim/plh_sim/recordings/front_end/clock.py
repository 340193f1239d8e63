"""The symbol clock, from the line that a filtered signal's power has at the symbol rate.

Where the line is too weak to tell anything, as in a fade or an unmodulated payload, it coasts.
"""

import numpy as np
from numpy.typing import NDArray

from plh_sim.recordings.files.samples import Block

MAX_CLOCK_ERROR = 1e-3

_SEGMENT = 256
_SIGMAS = 3.0
"""Chance makes so clear a line once in exp(3²), or 8000, tries."""
_NEARLY_AS_HIGH = 0.7
_SCATTER = 1.5
"""In sigmas: what a peak gains by lying where the last stretch's did."""
_PADDING = 8


class Line:
    """The line's amplitude in each segment, with the weights that make it clearest.

    A loud segment may be the only signal there is, or a burst of interference.
    """

    def __init__(self, filtered: Block, rate: float) -> None:
        count = len(filtered) // _SEGMENT
        powers = np.abs(filtered[: count * _SEGMENT]).astype(np.float64).reshape(count, -1) ** 2
        levels = powers.mean(axis=1)
        powers -= levels[:, None]
        tone = np.exp(-2j * np.pi * np.arange(_SEGMENT) / rate)
        line = powers @ tone.real + 1j * (powers @ tone.imag)
        line *= np.exp(-2j * np.pi * np.arange(count) * _SEGMENT / rate)
        loudness = np.maximum(levels / max(np.median(levels), 1e-6 * levels.max(), 1e-300), 1)
        tried = line / (loudness ** np.arange(-1, 3)[:, None] * max(levels.mean(), 1e-300))

        # A clock error turns the line steadily, by this many cycles a segment.
        turns = np.fft.fftfreq(_PADDING * count)
        heights = np.abs(np.fft.fft(tried, _PADDING * count))
        sigmas = np.median(heights, axis=1) / np.sqrt(np.log(2)) + 1e-300
        heights *= np.abs(turns) <= MAX_CLOCK_ERROR * _SEGMENT / rate
        best = int((heights.max(axis=1) / sigmas).argmax())
        self.amplitudes, self._turns = tried[best], turns
        self._heights = heights[best] / sigmas[best]
        self.clearness = float(self._heights.max())
        """Its height over the noise's."""

    def drift(self, expected: float) -> float:
        """Headers alone sample the line, so aliases fit too. This is the nearest high peak."""
        heights, distances = self._heights, np.abs(self._turns - expected)
        is_peak = (heights >= np.roll(heights, 1)) & (heights >= np.roll(heights, -1))
        is_expected = distances < 0.5 / len(self.amplitudes)
        least = min(max(_NEARLY_AS_HIGH * self.clearness, _SIGMAS), self.clearness)
        is_high = heights + _SCATTER * is_expected >= least
        return float(
            self._turns[np.where(is_peak & is_high & (heights > 0), distances, 1).argmin()]
        )


class Clock:
    """Follows one stretch after another. `average` is half its window, in symbols."""

    def __init__(self, average: float) -> None:
        self._average = average
        self._error = 0.0

    def places(self, filtered: Block, rate: float, known: float | None) -> NDArray[np.float64]:
        """Where the symbols lie. `known` is the place of one, as the stretch before found it."""
        line, symbols = Line(filtered, rate), _SEGMENT / rate
        drift = self._error * symbols
        if line.clearness > _SIGMAS or known is None:
            drift, known = line.drift(drift), None
        self._error = drift / symbols

        # With the drift taken out, the line bears a long average.
        steps = np.arange(len(line.amplitudes))
        steady = line.amplitudes * np.exp(-2j * np.pi * drift * steps)
        half = int(self._average / symbols)
        window = np.hanning(2 * half + 1)
        smooth = np.convolve(steady, window)[half + steps]
        variance = np.convolve(np.abs(steady) ** 2, window**2)[half + steps]
        clear = np.flatnonzero(np.abs(smooth) ** 2 > _SIGMAS**2 * variance)
        if len(clear):
            nearest = np.searchsorted((clear[:-1] + clear[1:]) / 2, steps)
            phase = np.unwrap(np.angle(smooth[clear]))[nearest] / (2 * np.pi)
        elif known is not None:
            phase = -known / rate - drift * (known / _SEGMENT - 0.5)
        else:
            phase = np.angle(steady.sum()) / (2 * np.pi)
        advance = phase + drift * steps

        # The count of symbols so far is known at each segment's middle, and runs on past both ends.
        places = np.concatenate([[-1], steps, [steps[-1] + 2]]) * _SEGMENT + (_SEGMENT - 1) / 2
        advance = np.concatenate([[advance[0] - drift], advance, [advance[-1] + 2 * drift]])
        clock = places / rate + advance
        return np.interp(np.arange(np.ceil(clock[0]), clock[-1]), clock, places)
