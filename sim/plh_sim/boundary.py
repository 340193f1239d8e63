"""Where each kind of decoder begins to fail, which is where importance sampling aims."""

from dataclasses import dataclass, replace

from plh.baselines import GenieDecoder, SimpleDecoder, StandardDecoder
from plh.decisions import Decoder
from plh.errors import PlhError
from plh.golden import FloatDecoder
from plh.quantised import QuantisedDecoder
from plh.strategy2 import Strategy2Decoder
from plh_sim.channel import Channel
from plh_sim.informed import Informed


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
    if isinstance(decoder, FloatDecoder | QuantisedDecoder):
        return Boundary(alpha=decoder.alpha)
    if isinstance(decoder, Strategy2Decoder):
        return Boundary(energy_weight=float(decoder.energy_weight.mean()) * channel.gain)
    if isinstance(decoder, GenieDecoder) and decoder.length == channel.word.length:
        return Boundary(length=decoder.length)
    if isinstance(decoder, SimpleDecoder) and channel.word.length == decoder.uncut.max_length:
        return Boundary()
    return None
