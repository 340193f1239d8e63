"""Handing on a payload: offset and inversion undone, descrambled, and with its pilots marked."""

import numpy as np
from numpy.typing import NDArray

from plh.codes.layout import Places
from plh.receiver import vlsnr_mode
from plh.receiver.controller import Frame
from plh.receiver.parameters import ReceiverParameters
from plh.receiver.report import SYMBOL, Symbols
from plh.receiver.rotator import ANGLE_BITS, PAYLOAD_ROTATOR, QUADRANT, first_phase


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
        self._layout = frames.layouts[word]
        self._vlsnr_header = np.empty((0, 2), np.int16)
        self._is_bpsk = False
        self.next = self._start
        """The count of the next symbol to be read."""
        self.end = self._start + int(frames.payload_lengths[word])

    def read(self, samples: NDArray[np.int16]) -> Symbols:
        """`samples` starts at `next`, and does not pass `end`."""
        layout = self._layout
        places = self.next - self._start + np.arange(len(samples))
        self.next += len(samples)
        if (unread := layout.unscrambled_symbols - len(self._vlsnr_header)) > 0:
            part = self._turned(samples[:unread], places[:unread])
            self._vlsnr_header = np.concatenate([self._vlsnr_header, part])
            if len(part) == unread:
                self._is_bpsk = vlsnr_mode.is_bpsk(layout.word.id, self._vlsnr_header)

        symbols = np.empty(len(samples), SYMBOL)
        symbols["i"], symbols["q"] = self._turned(samples, places).T
        symbols["id"] = layout.word.id
        symbols["first"], symbols["last"] = places == 0, self._start + places == self.end - 1
        symbols["pilot"] = layout.is_pilot(places)
        return symbols

    def _turned(self, samples: NDArray[np.int16], places: Places) -> NDArray[np.int16]:
        frame, bits = self._frame, self._parameters.frequency_bits
        angles = (self._phase + frame.frequency * places) % (1 << bits) >> bits - ANGLE_BITS
        if self._root is not None:
            turns = self._layout.turns(places, self._root, self._is_bpsk)
            angles += QUADRANT * (-turns if frame.header.inverted else turns)
        width = self._parameters.arithmetic.input_bits
        return PAYLOAD_ROTATOR.rotate(samples, angles, frame.header.inverted, width)
