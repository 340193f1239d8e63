"""Matched filtering and timing recovery, which bring a capture to one sample per symbol.

Both work forward on long overlapping stretches. No loop has to settle, so the first symbol is as
good as any, and lost samples disturb only their neighbourhood.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from plh_sim.pulse import interpolate, root_raised_cosine
from plh_sim.recordings.files.samples import Block, stretches
from plh_sim.recordings.front_end.stream import SymbolBlock

MAX_CLOCK_ERROR = 1e-3

_RATE = 4
"""Samples per symbol after the filter, roughly: enough for the squarer and the interpolator."""
_SEGMENT = 64 * _RATE
_MOST_SYMBOLS = 1 << 16
_MOST_SAMPLES = 1 << 22
_MARGIN_SYMBOLS = 4096
_GUARD_SYMBOLS = 64
_CLEAR_LINE = 40


def recover_symbols(
    blocks: Iterator[Block], sps: float, rolloff: float, max_offset: float
) -> Iterator[SymbolBlock]:
    margin = int(_MARGIN_SYMBOLS * sps)
    size = min(int(_MOST_SYMBOLS * sps), _MOST_SAMPLES)
    latest = -sps
    for first, samples, is_last in stretches(blocks, size, 2 * margin):
        filtered, rate = _matched_filter(samples, sps, rolloff, max_offset)
        places = _symbol_places(filtered, rate, rolloff)
        times = first + places * (sps / rate)
        stop = first + len(samples) - (0.5 if is_last else margin)
        wanted = (times > latest + sps / 2) & (times < stop + (sps / 4 if is_last else 0))
        if wanted.any():
            latest = times[wanted][-1]
            yield SymbolBlock(interpolate(filtered, places[wanted]), times[wanted])


def _matched_filter(
    samples: Block, sps: float, rolloff: float, max_offset: float
) -> tuple[Block, float]:
    """The filtered signal, and its exact number of samples per symbol."""
    from scipy import fft  # slow to import

    size = fft.next_fast_len(len(samples) + int(_GUARD_SYMBOLS * sps))
    peak = max(np.abs(samples).max(), np.finfo(np.float32).tiny)
    spectrum = fft.fft(samples / peak, size)
    per_symbol_rate = size / sps
    reach = min(int(per_symbol_rate * (1 + rolloff) / 2), (size - 1) // 2)
    bins = np.arange(-reach, reach + 1)
    response = root_raised_cosine(bins / per_symbol_rate, rolloff).astype(np.float32)
    # The filter moves to the carrier, and the offset stays in the signal for the headers to show.
    bins += _centre(spectrum, response, int(per_symbol_rate * 1.2 * max_offset))
    output = np.zeros(fft.next_fast_len(int(_RATE * per_symbol_rate)), np.complex64)
    output[bins] = spectrum.take(bins, mode="wrap") * response
    filtered = fft.ifft(output, overwrite_x=True)
    return filtered * peak, len(output) / per_symbol_rate


def _centre(spectrum: Block, response: NDArray[np.float32], most: int) -> int:
    """The shift in bins, at most `most` either way, at which the filter passes the most power."""
    from scipy import fft

    reach = len(response) // 2 + most
    powers = np.abs(spectrum.take(np.arange(-reach, reach + 1), mode="wrap")) ** 2
    size = fft.next_fast_len(len(powers), real=True)
    passed = fft.irfft(fft.rfft(powers, size) * fft.rfft(response**2, size).conj(), size)
    return int(passed[: 2 * most + 1].argmax()) - most


def _symbol_places(filtered: Block, rate: float, rolloff: float) -> NDArray[np.float64]:
    """Where the symbols lie, by the phase of the line that |y|² has at the symbol rate."""
    count = len(filtered) // _SEGMENT
    powers = np.abs(filtered[: count * _SEGMENT]).astype(np.float64).reshape(count, -1) ** 2
    powers -= powers.mean(axis=1, keepdims=True)
    tone = np.exp(-2j * np.pi * np.arange(_SEGMENT) / rate)
    starts = np.arange(count) * _SEGMENT
    line = (powers @ tone.real + 1j * (powers @ tone.imag)) * np.exp(-2j * np.pi * starts / rate)

    # A clock error turns the line steadily. With that turn taken out, it bears a long average.
    turns = np.fft.fftfreq(8 * count)
    allowed = np.abs(turns) <= MAX_CLOCK_ERROR * _SEGMENT / rate
    drift = turns[(np.abs(np.fft.fft(line, 8 * count)) * allowed).argmax()]
    drifted = drift * np.arange(count)
    half = int(np.clip(800 / rolloff, 2048, 2 * _MARGIN_SYMBOLS) * rate / _SEGMENT)
    smooth = np.convolve(line * np.exp(-2j * np.pi * drifted), np.hanning(2 * half + 1))
    lead = np.unwrap(np.angle(smooth[half : half + count])) / (2 * np.pi) + drifted

    # The count of symbols so far is known at each segment's middle, and runs on past both ends.
    middles = starts + (_SEGMENT - 1) / 2
    places = np.concatenate([[middles[0] - _SEGMENT], middles, [middles[-1] + 2 * _SEGMENT]])
    lead = np.concatenate([[lead[0] - drift], lead, [lead[-1] + 2 * drift]])
    clock = places / rate + lead
    return np.interp(np.arange(np.ceil(clock[0]), clock[-1]), clock, places)


def guess_sps(samples: Block) -> float | None:
    """The samples per symbol that a clear spectral line in the signal's power points to."""
    count = len(samples) // 256 * 256
    if count < 4096:
        return None
    # Doubling the rate first keeps the line from folding over.
    spectrum = np.fft.fftshift(np.fft.fft(samples[:count].astype(np.complex128)))
    power = np.abs(np.fft.ifft(spectrum, 2 * count)) ** 2
    bands = (np.abs(np.fft.rfft(power)[:count]) ** 2).reshape(-1, 256)
    lines = (bands / (np.median(bands, axis=1, keepdims=True) + 1e-300)).ravel()
    lowest, highest = count // 64, int(count / 1.04)
    peak = lowest + int(lines[lowest:highest].argmax())
    return count / peak if lines[peak] > _CLEAR_LINE else None
