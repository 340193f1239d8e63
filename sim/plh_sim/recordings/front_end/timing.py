"""Matched filtering and timing recovery, which bring a capture to one sample per symbol.

Both work forward on long overlapping stretches. No loop has to settle, so the first symbol is as
good as any, and lost samples disturb only their neighbourhood.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from plh_sim.pulse import interpolate, phasors, root_raised_cosine
from plh_sim.recordings.files.samples import Block, stretches
from plh_sim.recordings.front_end.clock import Clock
from plh_sim.recordings.front_end.spectrum import Band, Tuner, survey
from plh_sim.recordings.front_end.stream import SymbolBlock

_RATE = 4
"""Samples per symbol after the filter, roughly: enough for the squarer and the interpolator."""
_MOST_SYMBOLS = 1 << 16
_MOST_SAMPLES = 1 << 22
_MARGIN_SYMBOLS = 4096
_GUARD_SYMBOLS = 64
_CLEAR_LINE = 40
_ABOVE_RIVALS = 2.5
_LINE_BINS = 3
_FEWEST_FOR_A_GUESS = 4096
_WIDEST_SKIRT = 0.7
_WIDTH_TOLERANCE = (0.85, 1.2)
_WIDTHS_TRIED = (1.0, 1.3, 1.7)
"""The skirts of a weak carrier are lost in the noise, so it may be wider than it looks."""


def recover_symbols(
    blocks: Iterator[Block],
    sps: float,
    rolloff: float,
    max_offset: float,
    tuner: Tuner | None = None,
    align: Callable[[Block], Block] = lambda samples: samples,
) -> Iterator[SymbolBlock]:
    """The symbols of the carrier that the tuner follows, with its frequency offset left in."""
    tuner = tuner or Tuner(sps, None, max_offset)
    margin = int(_MARGIN_SYMBOLS * sps)
    size = min(int(_MOST_SYMBOLS * sps), _MOST_SAMPLES)
    oscillator = _Oscillator()
    clock = Clock(np.clip(800 / rolloff, 2048, 2 * _MARGIN_SYMBOLS))
    latest = -sps
    for first, samples, is_last in stretches(blocks, size, 2 * margin):
        filtered, rate, centre = matched_filter(align(samples), sps, rolloff, tuner)
        places = clock.places(filtered, rate, (latest - first) * rate / sps if first else None)
        times = first + places * (sps / rate)
        stop = first + len(samples) - (0.5 if is_last else margin)
        wanted = (times > latest + sps / 2) & (times < stop + (sps / 4 if is_last else 0))
        if wanted.any():
            times, latest = times[wanted], times[wanted][-1]
            symbols = interpolate(filtered, places[wanted])
            symbols *= oscillator.undo_shift(centre, first / sps, times[0] / sps, len(times))
            yield SymbolBlock(symbols, times, centre, filtered=True)


class _Oscillator:
    """Gives each stretch's symbols their offset back, so that moving the filter makes no jump.

    It steps once a symbol. Stepping by the symbols' times would turn timing jitter into phase
    noise, the more so the farther the carrier lies from the middle of the capture.
    """

    def __init__(self) -> None:
        self._phase = self._centre = self._next_time = 0.0

    def undo_shift(self, centre: float, origin: float, time: float, count: int) -> Block:
        """The shift had no phase at `origin`, and the symbols start at `time`; both in symbols."""
        self._phase += self._centre * (self._next_time - time)
        self._centre, self._next_time = centre, time + count
        cycles = self._phase + centre * (time - origin + np.arange(count))
        return phasors(cycles)


def matched_filter(
    samples: Block, sps: float, rolloff: float, tuner: Tuner
) -> tuple[Block, float, float]:
    """The carrier at 0 Hz and filtered, its exact samples per symbol, and where it came from."""
    from scipy import fft  # slow to import

    size = fft.next_fast_len(len(samples) + int(_GUARD_SYMBOLS * sps))
    peak = max(np.abs(samples).max(), np.finfo(np.float32).tiny)
    samples = samples / peak
    spectrum = fft.fft(samples, size)
    per_symbol_rate = size / sps
    shift = round(tuner.follow(samples, spectrum) * per_symbol_rate)
    reach = min(int(per_symbol_rate * (1 + rolloff) / 2), (size - 1) // 2)
    bins = np.arange(-reach, reach + 1)
    response = root_raised_cosine(bins / per_symbol_rate, rolloff).astype(np.float32)
    output = np.zeros(fft.next_fast_len(int(_RATE * per_symbol_rate)), np.complex64)
    output[bins] = spectrum.take(bins + shift, mode="wrap") * response
    filtered = fft.ifft(output, overwrite_x=True)
    return filtered * peak, len(output) / per_symbol_rate, shift / per_symbol_rate


def guess_sps(samples: NDArray[np.complexfloating], band: Band | None = None) -> float | None:
    """The samples per symbol of one carrier: by default the strongest.

    The carrier's power must have a clear spectral line, at a rate that agrees with its width.
    """
    if len(samples) < _FEWEST_FOR_A_GUESS:
        return None
    count = len(samples) // 256 * 256
    spectrum = np.fft.fft(samples[:count].astype(np.complex128))
    band = band or max(survey(samples), key=lambda each: each.level, default=None)
    if band is None:
        return None
    guesses = (_rate_line(spectrum, band.centre, band.width * n) for n in _WIDTHS_TRIED)
    return next(filter(None, guesses), None)


def _rate_line(spectrum: NDArray[np.complexfloating], centre: float, width: float) -> float | None:
    count = len(spectrum)
    reach = int(min(_WIDEST_SKIRT * width, 0.5) * count)
    carrier = spectrum.take(round(centre * count) + np.arange(-reach, reach), mode="wrap")
    # Doubling the rate first keeps the line from folding over.
    power = np.abs(np.fft.ifft(carrier, 2 * count)) ** 2
    groups = (np.abs(np.fft.rfft(power)[:count]) ** 2).reshape(-1, 256)
    lines = (groups / (np.median(groups, axis=1, keepdims=True) + 1e-300)).ravel()
    lowest, highest = (int(min(width * n, 1 / 1.04) * count) for n in _WIDTH_TOLERANCE)
    peak = lowest + int(lines[lowest : highest + 1].argmax())
    # A signal that repeats has many lines, and none of them need be the symbol rate.
    others = np.arange(lowest, highest + 1)
    rival = lines[others[np.abs(others - peak) > _LINE_BINS]].max(initial=0)
    return count / peak if lines[peak] > max(_CLEAR_LINE, _ABOVE_RIVALS * rival) else None
