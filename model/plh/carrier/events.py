"""What the tracker is told, and what it answers. In the core these are its ports."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

DATA, PILOT, HEADER = range(3)

GAIN_FRACTION_BITS = 10
GAIN_BITS = 14


@dataclass(slots=True)
class Event:
    """A block of the payload, or the check of a header. Each kind sets only its own fields."""

    kind: int
    re: int = 0
    im: int = 0
    """The block's sum."""
    count: int = 0
    """The block's symbols."""

    reported: int = 0
    """0 for a header that only ends the frame before it. Its head and energy are still good."""
    head_re: int = 0
    head_im: int = 0
    total_re: int = 0
    total_im: int = 0
    energy: int = 0
    """These five are the header's `Measurement`, with the energy's low bits dropped."""
    length: int = 0
    """The word's symbols."""
    header_frequency: int = 0
    payload_frequency: int = 0
    """What the receiver took off each, in its own units."""
    inverted: int = 0
    id: int = 0
    order: int = 0
    has_pilots: int = 0
    """These two are the word's `Traits`."""


class Piece(NamedTuple):
    """The correction for a run of symbols: a straight line of phase, and a gain."""

    phase: int
    """The angle of a pilot in the place of the first symbol."""
    slope: int
    gain: int
    id: int
    unsure: bool = False


class Corrections:
    """Holds each piece back until the tracker gives its verdict on it."""

    def __init__(self) -> None:
        self.gain = 0
        self.id = 0
        """These two go into each piece."""
        self.esn0 = 0
        """In quarters of a decibel."""
        self.released: deque[Piece] = deque()
        self._held: deque[Piece] = deque()

    def add(self, phase: int, slope: int) -> None:
        self._held.append(Piece(phase, slope, self.gain, self.id))

    def release(self, unsure: int, pieces: int) -> None:
        for _ in range(pieces):
            self.released.append(self._held.popleft()._replace(unsure=bool(unsure)))
