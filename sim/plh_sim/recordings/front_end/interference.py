"""Removing a radio's DC offset, and tones. Samples that hold neither pass through unchanged."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from plh_sim.pulse import phasors
from plh_sim.recordings.files.samples import BLOCK_SAMPLES, Block, stretches
from plh_sim.recordings.front_end.trend import dc_trend

MOST_TONES = 4

_FEWEST_SYMBOLS = 1 << 14
_PROBE_SYMBOLS = 4096
_PROBES = 2
_GROUPS_A_SYMBOL_RATE = 16
_CLEAR_LINE = 30.0
_WEAKEST_TONE = 0.02
"""Against the power around the tone, over one symbol rate."""
_DC_BINS = 4
_COMB_LINES = 8
_ABOVE_COMB = 6.0
_SAME_TONE = 0.01
_STRONG_TONE, _PAUSE_SYMBOLS = 2.0, 32
"""Against all the rest. A steady tone so strong is then 5.6 deviations from seeming to pause."""


class Canceller:
    """After a pass, the strongest of what was removed, in dB against what was left."""

    def __init__(self, sps: float) -> None:
        self._sps = sps
        self.dc_db: float | None = None
        self.tones_db: dict[float, float] = {}
        """By frequency, in cycles per symbol."""

    def clean(self, blocks: Iterator[Block]) -> Iterator[Block]:
        size = BLOCK_SAMPLES * -(-int(_FEWEST_SYMBOLS * self._sps) // BLOCK_SAMPLES)
        earlier = None
        for _, samples, _ in stretches(blocks, size, 0):
            if earlier is not None and len(samples) < size // 2:  # too few to judge alone
                yield self._cleaned(np.concatenate([earlier, samples])[-size:])[-len(samples) :]
            else:
                yield self._cleaned(samples)
            earlier = samples

    def _cleaned(self, samples: Block) -> Block:
        scale = float(np.abs(samples[:: max(1, len(samples) // 1024)]).max())
        if not np.finfo(np.float32).tiny < scale:
            return samples
        if not 1e-6 < scale < 1e12:  # its squares would not fit in a float
            return self._cleaned(samples / np.float32(scale)) * np.float32(scale)
        lines = _lines(samples, self._sps)
        removed: dict[float, float] = {}
        # Each line disturbs the estimates of the others, so several get a second round.
        for frequency in lines * min(len(lines), 2):
            if (estimate := self._estimate(samples, frequency)) is not None:
                samples = samples - estimate
                removed.setdefault(frequency, float(np.abs(estimate).max()) ** 2)
        if removed:
            left = float(np.vdot(samples, samples).real) / len(samples)
            for frequency, power in removed.items():
                self._note(frequency * self._sps, 10 * np.log10(power / max(left, 1e-10 * power)))
        return samples

    def _estimate(self, samples: Block, frequency: float) -> Block | None:
        """A tone is a DC offset once the samples are shifted by its frequency."""
        if not frequency:
            return dc_trend(samples, self._sps)
        tone = phasors(frequency * np.arange(len(samples)))
        trend = dc_trend(samples * tone.conj(), self._sps)
        return None if trend is None else self._while_present(trend * tone, samples)

    def _while_present(self, tone: Block, samples: Block) -> Block:
        """A strong tone may be an unscrambled payload, which stops for each header."""
        from scipy.ndimage import uniform_filter1d  # slow to import

        power = np.abs(tone) ** 2
        if power.mean() < _STRONG_TONE * np.mean(np.abs(samples - tone) ** 2):
            return tone
        span = round(_PAUSE_SYMBOLS * self._sps)
        return tone * (uniform_filter1d((samples * tone.conj()).real, span) > power / 2)

    def _note(self, frequency: float, level_db: float) -> None:
        if not frequency:
            self.dc_db = level_db if self.dc_db is None else max(self.dc_db, level_db)
            return
        known = next((f for f in self.tones_db if abs(f - frequency) < _SAME_TONE), frequency)
        self.tones_db[known] = max(self.tones_db.get(known, level_db), level_db)
        if len(self.tones_db) > MOST_TONES:
            del self.tones_db[min(self.tones_db, key=self.tones_db.__getitem__)]


def _lines(samples: Block, sps: float) -> list[float]:
    """0 and the frequency of each tone, in cycles per sample, strongest first."""
    from scipy import fft  # slow to import

    size = 1 << min(int(_PROBE_SYMBOLS * sps), len(samples)).bit_length() - 1
    per_symbol_rate = size / sps
    if per_symbol_rate < _CLEAR_LINE * _GROUPS_A_SYMBOL_RATE:
        return [0.0]
    starts = [(len(samples) - size) * (2 * n + 1) // (2 * _PROBES) for n in range(_PROBES)]
    probes = np.array([samples[start : start + size] for start in starts]) * _hann(size)
    powers = (np.abs(fft.fft(probes, overwrite_x=True)) ** 2).sum(axis=0)

    group = 1 << int(per_symbol_rate / _GROUPS_A_SYMBOL_RATE).bit_length() - 1
    groups = powers.reshape(-1, group)
    medians = np.sort(groups, axis=1)[:, group // 2]
    if not (groups.max(axis=1) > _CLEAR_LINE * medians).any():
        return [0.0]
    # At a carrier's edge, the higher side is the floor.
    floor = np.repeat(np.max([np.roll(medians, n) for n in (-1, 0, 1)], axis=0), group)
    floor = np.maximum(floor, 1e-3 * powers.mean())
    is_peak = (powers > np.roll(powers, 1)) & (powers >= np.roll(powers, -1))
    peaks = np.flatnonzero(is_peak & (powers > _CLEAR_LINE * floor))
    peaks = peaks[np.argsort(-powers[peaks])]

    # Many lines of like strength are a short frame that repeats, and belong to the signal.
    comb = _ABOVE_COMB * powers[peaks[_COMB_LINES]] if len(peaks) > _COMB_LINES else 0.0
    least = np.maximum(_WEAKEST_TONE * per_symbol_rate * floor[peaks], comb)
    strengths = {0.0: powers[np.arange(-_DC_BINS, _DC_BINS + 1)].max()}
    for peak in peaks[powers[peaks] > least].tolist():
        signed = peak if peak < size // 2 else peak - size
        # A wandering DC offset has a ragged skirt, whose peaks are no tones.
        inward = np.median(powers[signed - np.sign(signed) * np.arange(3, 12)])
        if abs(signed) > _DC_BINS and powers[peak] > _CLEAR_LINE * inward:
            low, top, high = np.log(powers.take([peak - 1, peak, peak + 1], mode="wrap") + 1e-30)
            strengths[float(signed + (high - low) / (4 * top - 2 * low - 2 * high)) / size] = (
                powers[peak]
            )
        if len(strengths) > MOST_TONES:
            break
    return sorted(strengths, key=lambda frequency: -strengths[frequency])


@lru_cache(maxsize=2)
def _hann(size: int) -> NDArray[np.float32]:
    return (np.hanning(size) / size).astype(np.float32)
