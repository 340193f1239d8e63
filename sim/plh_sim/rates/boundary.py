"""Where each kind of decoder begins to fail, which is where importance sampling aims."""

from dataclasses import dataclass, replace
from functools import cache
from statistics import NormalDist

import numpy as np

from plh.bit_true.arithmetic import Arithmetic
from plh.bit_true.quantised import QuantisedDecoder
from plh.codes.builtin import load_code
from plh.codes.codebook import NORMALISED, STRATEGY1
from plh.decoders.baselines import GenieDecoder, SimpleDecoder, StandardDecoder
from plh.decoders.decisions import Decoder
from plh.decoders.golden import FloatDecoder
from plh.decoders.strategy2 import Strategy2Decoder
from plh.errors import PlhError
from plh_sim.channel import Channel
from plh_sim.rates.informed import Informed

_MOST_DISTORTION = 0.1
"""Past this the quantiser makes errors of its own, far from the boundary of the float decoder."""
_LEAST_QUANTISER_NOISE = 1e-3
_LEAST_SHARE_OF_N0 = 0.25
"""A quantiser that adds less than either of these moves no error far from the float boundary."""
_FIT_ERROR = 0.008
"""What the default logarithms often take from a perfect fit, which the metric takes for noise."""
_DEFAULT_ERROR = Arithmetic().log_power_error
_WORST_TO_TYPICAL = 5


@dataclass(frozen=True)
class Boundary:
    """The decoder picks the largest |S| / L^(α/2), or |S| + energy_weight · T where A = 1."""

    alpha: float = 0.0
    energy_weight: float = 0.0
    length: int | None = None
    """If given, only words of this length compete."""
    quantiser_noise: float = 0.0
    """The power that a coarse quantiser adds, by which it can fail short of that boundary."""
    metric: str = STRATEGY1
    """If normalised, the decoder picks by that metric instead, with this α."""


def channel_for(decoder: Decoder, channel: Channel) -> Channel:
    """The channel with the words that this decoder listens for."""
    if isinstance(decoder, StandardDecoder):
        return replace(channel, code=decoder.code)
    if load_code(decoder.code).words != channel.code.words:
        raise PlhError("a decoder has other words than the channel; give both the same code")
    if isinstance(decoder, SimpleDecoder) and channel.word.length == decoder.uncut.max_length:
        return replace(channel, code=decoder.uncut)  # which sends the same windows
    return channel


def boundary_of(decoder: Decoder, channel: Channel) -> Boundary | None:
    """None if importance sampling might miss some of its errors, so that trials must be plain."""
    if isinstance(decoder, Informed):
        decoder = decoder.told(channel)
    if isinstance(decoder, FloatDecoder | QuantisedDecoder):
        is_clean = _distortion(decoder, channel) <= _MOST_DISTORTION
        is_clean &= not may_overflow(decoder, channel)
        return Boundary(alpha=decoder.alpha, metric=decoder.metric_name) if is_clean else None
    if isinstance(decoder, Strategy2Decoder):
        return Boundary(energy_weight=float(decoder.energy_weight.mean()) * channel.gain)
    if isinstance(decoder, GenieDecoder) and decoder.length == channel.word.length:
        return Boundary(length=decoder.length)
    if isinstance(decoder, SimpleDecoder) and channel.word.length == decoder.uncut.max_length:
        return Boundary()
    return None


def without_boundary(decoder: Decoder) -> str:
    """The case in which `boundary_of` has none for this decoder, as words for a message."""
    if isinstance(decoder, SimpleDecoder):
        return "with payload in the window"
    return "at this level and width" if isinstance(decoder, QuantisedDecoder) else "as written"


def quantiser_noise_of(decoder: Decoder, channel: Channel) -> float:
    """The power, against the signal's, that the decoder's quantiser adds; 0 if it is too small."""
    power = _distortion(decoder, channel) * (1 + channel.n0)
    if isinstance(decoder, QuantisedDecoder):
        power += _table_noise(decoder.arithmetic, channel.word.length)
    return power if power > max(_LEAST_QUANTISER_NOISE, _LEAST_SHARE_OF_N0 * channel.n0) else 0.0


def may_overflow(decoder: Decoder, channel: Channel) -> bool:
    if not isinstance(decoder, QuantisedDecoder):
        return False
    highest = decoder.arithmetic.highest_level_dbfs
    return highest is not None and channel.level_for(decoder.arithmetic) > highest


def is_overridden(decoder: Decoder) -> bool:
    """Whether `decode` is not plh's own, so that the boundary of its class is only a guess."""
    function = getattr(decoder.decode, "__func__", None)
    return function is None or not function.__module__.startswith(("plh.", "plh_sim."))


def _table_noise(arithmetic: Arithmetic, length: int) -> float:
    """The noise power that would disturb a metric as much as the tables' rounding does."""
    error = arithmetic.log_power_error
    # An error of e octaves moves |S| by a share of e ln 2 / 2, and noise N by √(N / 2L).
    excess = max(0, error**2 - _DEFAULT_ERROR**2) * (np.log(2) / 2 / _WORST_TO_TYPICAL) ** 2
    fit = _FIT_ERROR * error / _DEFAULT_ERROR if arithmetic.metric_name == NORMALISED else 0
    return float(fit + 2 * length * excess)


def _distortion(decoder: Decoder, channel: Channel) -> float:
    """The share of the quantiser's output power that rounding and clipping make, in noise."""
    if not isinstance(decoder, QuantisedDecoder):
        return 0.0
    arithmetic = decoder.arithmetic
    rms = 10 ** (channel.level_for(arithmetic) / 20) * arithmetic.full_scale
    ideal = rms * _normal_quantiles()
    actual = np.clip(np.rint(ideal), arithmetic.sample.lowest, arithmetic.sample.highest)
    return 1 - np.corrcoef(ideal, actual)[0, 1] ** 2 if actual.any() else 1.0


@cache
def _normal_quantiles(count: int = 4096) -> np.ndarray:
    return np.array([NormalDist().inv_cdf((place + 0.5) / count) for place in range(count)])
