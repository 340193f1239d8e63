"""Decoders that need more than the windows, and what a simulation tells them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from plh.codes.builtin import load_code
from plh.codes.codebook import Codebook
from plh.decoders.baselines import GenieDecoder
from plh.decoders.decisions import Decisions, Decoder
from plh.decoders.strategy2 import (
    DEFAULT_BETA,
    LEAST_BLOCK,
    Powers,
    Strategy2Decoder,
    estimate_powers,
)
from plh.errors import PlhError
from plh_sim.channel import Channel


@dataclass(frozen=True)
class Informed(ABC):
    code: Codebook

    def __post_init__(self) -> None:
        object.__setattr__(self, "code", load_code(self.code))

    @property
    def cluster(self) -> int:
        """How many trials in a row share what they are told, and so are not independent."""
        return 1

    @abstractmethod
    def told(self, channel: Channel) -> Decoder:
        """The decoder, given the truth about the channel."""

    def for_batch(self, channel: Channel, rng: np.random.Generator, count: int) -> Decoder:
        return self.told(channel)

    def decode(self, windows: ArrayLike) -> Decisions:
        raise PlhError(
            "this decoder needs side information that only a simulation has; "
            "give float, fixed or rtl, or use plh.Strategy2Decoder or plh.GenieDecoder"
        )


class Genie(Informed):
    def told(self, channel: Channel) -> Decoder:
        return GenieDecoder(self.code, length=channel.word.length)


@dataclass(frozen=True)
class Strategy2(Informed):
    beta: float = DEFAULT_BETA
    as_written: bool = False

    def told(self, channel: Channel) -> Decoder:
        return self._decoder(Powers(channel.gain**2, channel.gain**2 * channel.n0))

    def _decoder(self, powers: Powers) -> Decoder:
        return Strategy2Decoder(
            self.code, powers=powers, beta=self.beta, as_written=self.as_written
        )


@dataclass(frozen=True)
class BlindStrategy2(Strategy2):
    """Estimates its powers from the payload of earlier frames, which is never tilted."""

    presume_psk: bool = False
    """As a receiver must until it has decoded a header and knows that payload's constellation."""

    @property
    def cluster(self) -> int:
        return 32

    def for_batch(self, channel: Channel, rng: np.random.Generator, count: int) -> Decoder:
        if self.code.lengths.min() == self.code.max_length:
            return self.told(channel)  # T is 0, so the powers cannot change a decision
        blocks = channel.payload(rng, -(-count // self.cluster), LEAST_BLOCK)
        powers = estimate_powers(blocks, "QPSK" if self.presume_psk else tuple(channel.word.points))
        signal, noise = np.repeat([powers.signal, powers.noise], self.cluster, axis=1)[:, :count]
        return self._decoder(Powers(signal, noise))
