"""Where each kind of decoder begins to fail, which is where importance sampling aims."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from plh.bit_true.arithmetic import Arithmetic
from plh.bit_true.quantised import QuantisedDecoder
from plh.decoders.baselines import GenieDecoder, SimpleDecoder, StandardDecoder
from plh.decoders.decisions import Decoder
from plh.decoders.golden import FloatDecoder
from plh.decoders.strategy2 import Strategy2Decoder
from plh.errors import PlhError
from plh_sim.channel import Channel
from plh_sim.rates.informed import Informed

_MOST_DISTORTION = 0.1
"""Past this the quantiser makes errors of its own, far from the boundary of the float decoder."""
_NORMAL_QUANTILES = ndtri((np.arange(4096) + 0.5) / 4096)


@dataclass(frozen=True)
class Boundary:
    """The decoder picks the largest |S| / L^(α/2), or |S| + energy_weight · T where A = 1."""

    alpha: float = 0.0
    energy_weight: float = 0.0
    length: int | None = None
    """If given, only words of this length compete."""


def channel_for(decoder: Decoder, channel: Channel) -> Channel:
    """The channel with the words that this decoder listens for."""
    if isinstance(decoder, StandardDecoder):
        return replace(channel, code=decoder.code)
    if decoder.code.words != channel.code.words:
        raise PlhError("a decoder has other words than the channel; give both the same code")
    if isinstance(decoder, SimpleDecoder) and channel.word.length == decoder.uncut.max_length:
        return replace(channel, code=decoder.uncut)  # which sends the same windows
    return channel


def boundary_of(decoder: Decoder, channel: Channel) -> Boundary | None:
    """None where no tilt is known to reach every way of failing. Plain trials must serve then."""
    if isinstance(decoder, Informed):
        decoder = decoder.told(channel)
    if isinstance(decoder, FloatDecoder):
        return Boundary(alpha=decoder.alpha)
    if isinstance(decoder, QuantisedDecoder):
        is_clean = _distortion(decoder.arithmetic, channel.level_dbfs) <= _MOST_DISTORTION
        return Boundary(alpha=decoder.alpha) if is_clean else None
    if isinstance(decoder, Strategy2Decoder):
        return Boundary(energy_weight=float(decoder.energy_weight.mean()) * channel.gain)
    if isinstance(decoder, GenieDecoder) and decoder.length == channel.word.length:
        return Boundary(length=decoder.length)
    if isinstance(decoder, SimpleDecoder) and channel.word.length == decoder.uncut.max_length:
        return Boundary()
    return None


def _distortion(arithmetic: Arithmetic, level_dbfs: float) -> float:
    """The share of the quantiser's output power that rounding and clipping make, in noise."""
    ideal = _NORMAL_QUANTILES * 10 ** (level_dbfs / 20) * arithmetic.full_scale
    actual = np.clip(np.rint(ideal), arithmetic.sample.lowest, arithmetic.sample.highest)
    return 1 - np.corrcoef(ideal, actual)[0, 1] ** 2 if actual.any() else 1.0
