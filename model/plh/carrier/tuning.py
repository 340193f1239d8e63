"""What the receiver's own oscillator has taken off the signal. It retunes at every header.

All is in the payload's sense, with any inversion undone.
Part of the tracker's program: see `words`.
"""

from plh.carrier.design import Design
from plh.carrier.events import Event
from plh.carrier.words import WORD_BITS, times


class Tuning:
    def __init__(self, design: Design) -> None:
        self._design = design
        self._frequency = 0  # the payload's, in the receiver's units
        self._header_phase = 0
        self.correction = 0
        """The payload's frequency less its header's."""

    def retune(self, header: Event, symbols: int) -> int:
        """Gives how far the payload's frequency has moved since the last frame."""
        frequency = -header.payload_frequency if header.inverted else header.payload_frequency
        at_header = -header.header_frequency if header.inverted else header.header_frequency
        step = self._in_words(frequency - self._frequency)
        self._frequency = frequency
        self._header_phase = times(at_header, symbols)
        self.correction = self._in_words(frequency - at_header)
        return step

    def phase(self, place: int) -> int:
        """At this place in the payload. The oscillator starts each header from zero."""
        return self._in_words(times(self._frequency, place) + self._header_phase)

    def _in_words(self, value: int) -> int:
        return times(value, 1 << WORD_BITS - self._design.frequency_bits)
