"""Test vectors: what goes into a core, and what must come out."""

from dataclasses import dataclass

from plh_hdl.export.cores import Port

Beat = tuple[int, ...]
"""tdata, then tuser and tlast where the port has them."""


@dataclass(frozen=True)
class Vectors:
    inputs: list[Beat]
    outputs: list[Beat]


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
