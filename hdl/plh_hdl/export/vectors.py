"""Test vectors: what goes into a core, and what must come out."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from plh.bit_true.framing import Beat
from plh_hdl.gateware.config import CoreConfig
from plh_hdl.gateware.ports import Port

POLYNOMIAL = 0x04C11DB7
"""That of CRC-32."""


@dataclass(frozen=True)
class Vectors:
    inputs: list[Beat]
    outputs: list[Beat]
    reports: list[Beat] = field(default_factory=list)
    """The receiver's second output."""


@dataclass(frozen=True)
class SignedVectors:
    """A stream that may be too long to store, and the `signature` of each output."""

    runs: list[list[Beat]]
    """The beats that are stored, such as each frame's header."""
    fillers: list[int]
    """How many follow each run. They hold only a symbol, from `filler_samples`."""
    signatures: list[int]

    @classmethod
    def of(
        cls, config: CoreConfig, vectors: Vectors, runs: list[range] | None = None
    ) -> "SignedVectors":
        """`runs` gives the places of the inputs to store; by default, all."""
        runs = runs or [range(len(vectors.inputs))]
        starts = [run.start for run in runs[1:]] + [len(vectors.inputs)]
        outputs = (hex_words(getattr(vectors, s.role.beats), s.carried) for s in config.streams[1:])
        return cls(
            [vectors.inputs[run.start : run.stop] for run in runs],
            [start - run.stop for run, start in zip(runs, starts, strict=True)],
            [signature(int(word, 16) for word in words) for words in outputs],
        )


def filler_samples(count: int, bits: int) -> NDArray[np.int16]:
    """The (I, Q) that a self-test makes at each place of its stream: half of full scale at most."""
    states = np.array(filler_words(count))
    return (np.stack([states, states >> 16], axis=-1) << 65 - bits >> 65 - bits).astype(np.int16)


def filler_words(count: int) -> list[int]:
    """The states of a shift register, one for each symbol of a stream."""
    states = [_shifted(1)]
    while len(states) < count:
        states.append(_shifted(states[-1]))
    return states


def signature(words: Iterable[int]) -> int:
    """The same register, with each word folded to 32 bits and added in."""
    state = 0
    for word in words:
        state = _shifted(state)
        for low in range(0, word.bit_length(), 32):
            state ^= word >> low & 0xFFFFFFFF
    return state


def _shifted(state: int) -> int:
    return state << 1 & 0xFFFFFFFF ^ (POLYNOMIAL if state >> 31 else 0)


def hex_words(beats: list[Beat], ports: list[Port]) -> list[str]:
    """Each beat as one hexadecimal number, with tdata in the lowest bits."""
    digits = -(-sum(port.bits for port in ports) // 4)
    words = []
    for beat in beats:
        word = 0
        for value, port in zip(reversed(beat), reversed(ports), strict=True):
            word = word << port.bits | value
        words.append(f"{word:0{digits}x}")
    return words
