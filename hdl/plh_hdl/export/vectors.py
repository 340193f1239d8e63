"""Test vectors: what goes into a core, and what must come out."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from plh.bit_true.framing import Beat
from plh_hdl.export.cores import Port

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
    """A stream that is too long to store, and the `signature` of each of the receiver's outputs."""

    headers: list[list[int]]
    """The `s_axis_tdata` of each frame's header."""
    fillers: list[int]
    """The length of the payload after each. Its symbols come from `filler_words`."""
    report_signature: int
    payload_signature: int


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
