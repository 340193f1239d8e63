"""Handing on a payload: offset and inversion undone, descrambled, and with its pilots marked."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from plh.codes.payload import PERIOD, pilot_blocks, scrambling_turns
from plh.codes.standard import PlsValue
from plh.codes.vlsnr import VLSNR_HEADER_SYMBOLS
from plh.receiver.controller import Frame
from plh.receiver.parameters import ReceiverParameters
from plh.receiver.report import SYMBOL, Symbols
from plh.receiver.rotator import ANGLE_BITS, PAYLOAD_ROTATOR, QUADRANT, first_phase

Integers = NDArray[np.int64]
BPSK_PLS = 131
"""All data in these frames is π/2-BPSK, which the transmitter scrambles by (-1)^R, not j^R."""


class Payload:
    """One frame's payload, which may be read in pieces. `root` is None to leave it scrambled."""

    def __init__(self, parameters: ReceiverParameters, frame: Frame, root: int | None) -> None:
        self._parameters = parameters
        self._frame = frame
        self._root = root
        frames, word = parameters.frames, frame.measurement.word
        header_length = int(frames.header_lengths[word])
        self._start = frame.header.start + header_length
        # The phase runs on from the header's, so the header's sum is a reference for the payload.
        self._phase = (
            first_phase(parameters.frequency_bits) + frame.header.frequency * header_length
        )
        self._value = frames.standard_values[word]
        self.next = self._start
        """The count of the next symbol to be read."""
        self.end = self._start + int(frames.payload_lengths[word])

    def read(self, samples: NDArray[np.int16]) -> Symbols:
        """`samples` starts at `next`, and does not pass `end`."""
        parameters, frame = self._parameters, self._frame
        places = self.next - self._start + np.arange(len(samples))
        self.next += len(samples)
        is_pilot = _is_pilot(self._value, places)
        turns = self._scrambling_turns(places, is_pilot)
        bits = parameters.frequency_bits
        angles = (self._phase + frame.frequency * places) % (1 << bits) >> bits - ANGLE_BITS
        angles += QUADRANT * (-turns if frame.header.inverted else turns)

        symbols = np.empty(len(samples), SYMBOL)
        symbols["i"], symbols["q"] = PAYLOAD_ROTATOR.rotate(
            samples, angles, frame.header.inverted, parameters.arithmetic.input_bits
        ).T
        symbols["id"] = parameters.code.ids[frame.measurement.word]
        symbols["first"], symbols["last"] = places == 0, self._start + places == self.end - 1
        symbols["pilot"] = is_pilot
        return symbols

    def _scrambling_turns(self, places: Integers, is_pilot: NDArray[np.bool_]) -> Integers:
        if self._root is None:
            return np.zeros_like(places)
        turns = _scrambler(self._root, min(self.end - self._start, PERIOD))[places % PERIOD]
        if self._value and self._value.value == BPSK_PLS:
            turns = np.where(is_pilot, turns, 2 * turns)
        if self._value and self._value.kind == "vlsnr":
            turns = np.where(places < VLSNR_HEADER_SYMBOLS, 0, turns)
        return turns.astype(np.int64)


def _is_pilot(value: PlsValue | None, places: Integers) -> NDArray[np.bool_]:
    blocks = pilot_blocks(value.value) if value else ()
    edges = [edge for first, length in blocks for edge in (first, first + length)]
    return np.searchsorted(edges, places, "right") % 2 == 1


@lru_cache(maxsize=64)
def _scrambler(root: int, count: int) -> NDArray[np.uint8]:
    return scrambling_turns(count, root)
