"""Undoing a lag of one sample between I and Q, as where a file has lost its first value."""

import numpy as np

from plh_sim.recordings.files.samples import Block
from plh_sim.recordings.front_end.clock import Line
from plh_sim.recordings.front_end.settings import FrontEnd
from plh_sim.recordings.front_end.spectrum import Tuner
from plh_sim.recordings.front_end.timing import matched_filter

_PROBE_SYMBOLS = 1 << 14
_HARMLESS_FROM_SPS = 6
_CLEAR = 6.0
_CLEARER = 1.5


class Aligner:
    """I and Q each make a line at the symbol rate. With a lag, the two cancel in part."""

    def __init__(self, settings: FrontEnd) -> None:
        self._settings = settings
        self._is_settled = settings.sps >= _HARMLESS_FROM_SPS
        self.lag = 0
        """After a pass: the samples by which Q came after I."""

    def align(self, samples: Block) -> Block:
        """Each stretch in turn. The first one that shows a line settles the lag."""
        self._is_settled = self._is_settled or self._settle(samples)
        return _delayed(samples, self.lag)

    def _settle(self, samples: Block) -> bool:
        settings = self._settings
        probe = samples[: int(_PROBE_SYMBOLS * settings.sps)]
        if len(probe) < _PROBE_SYMBOLS:
            return False
        clearness, kurtosis = {}, {}
        for lag in (0, 1, -1):
            tuner = Tuner(settings.sps, settings.centre, settings.max_offset)
            aligned = _delayed(probe, lag)
            filtered, rate, centre = matched_filter(aligned, settings.sps, settings.rolloff, tuner)
            if abs(centre) > 0.5:  # a lag would only add an image, clear of the carrier
                return not lag
            powers = np.abs(filtered).astype(np.float64) ** 2 + 1e-100
            kurtosis[lag] = np.mean(powers**2) / powers.mean() ** 2
            clearness[lag] = Line(filtered, rate).clearness
        # I and Q a whole symbol apart make as clear a line, but a less steady amplitude.
        least = max(_CLEARER * clearness[0], _CLEAR + clearness[0] / 2)
        clearer = [lag for lag in (1, -1) if clearness[lag] > least]
        self.lag = min(clearer, key=kurtosis.__getitem__, default=0)
        return bool(self.lag) or clearness[0] > _CLEAR


def _delayed(samples: Block, lag: int) -> Block:
    if lag > 0:
        return np.roll(samples.real, 1) + 1j * samples.imag
    return samples.real + 1j * np.roll(samples.imag, 1) if lag else samples
