"""Handing on a payload: offset and inversion undone, descrambled, and with its pilots marked."""

import numpy as np
from numpy.typing import NDArray

from plh.carrier.design import ENERGY_SHIFT, Design
from plh.carrier.events import HEADER, Event
from plh.carrier.stage import FINE_SYMBOL
from plh.codes.layout import Places
from plh.receiver import vlsnr_mode
from plh.receiver.controller import Frame
from plh.receiver.parameters import ReceiverParameters
from plh.receiver.report import SYMBOL, Symbols
from plh.receiver.rotator import (
    ANGLE_BITS,
    FINE_PAYLOAD_ROTATOR,
    PAYLOAD_ROTATOR,
    QUADRANT,
    first_phase,
)


class Payload:
    """One frame's payload, which may be read in pieces.

    For carrier recovery it gives `FINE_SYMBOL`s, and descrambles them whatever `descramble` says.
    """

    def __init__(
        self, parameters: ReceiverParameters, frame: Frame, descramble: bool, root: int
    ) -> None:
        self._parameters = parameters
        self._frame = frame
        self._descramble = descramble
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

        if self._parameters.carrier_recovery:
            symbols = np.zeros(len(samples), FINE_SYMBOL)
            if not self._descramble:
                symbols["turns"] = layout.turns(places, self._root, self._is_bpsk)
        else:
            symbols = np.empty(len(samples), SYMBOL)
            symbols["id"] = layout.word.id
        symbols["i"], symbols["q"] = self._turned(samples, places).T
        symbols["first"], symbols["last"] = places == 0, self._start + places == self.end - 1
        symbols["pilot"] = layout.is_pilot(places)
        return symbols

    def _turned(self, samples: NDArray[np.int16], places: Places) -> NDArray[np.signedinteger]:
        frame, bits = self._frame, self._parameters.frequency_bits
        angles = (self._phase + frame.frequency * places) % (1 << bits) >> bits - ANGLE_BITS
        is_fine = self._parameters.carrier_recovery
        if self._descramble or is_fine:
            turns = self._layout.turns(places, self._root, self._is_bpsk)
            angles += QUADRANT * (-turns if frame.header.inverted else turns)
        width = self._parameters.arithmetic.input_bits
        rotator = FINE_PAYLOAD_ROTATOR if is_fine else PAYLOAD_ROTATOR
        return rotator.rotate(samples, angles, frame.header.inverted, width)


def carrier_design(parameters: ReceiverParameters) -> Design:
    frames = parameters.frames
    return Design(parameters.precoded, frames.preamble, frames.head, parameters.frequency_bits)


def header_event(parameters: ReceiverParameters, frame: Frame) -> Event:
    """What carrier recovery is told of a check."""
    measurement, half = frame.measurement, 1 << parameters.frequency_bits - 1
    word = parameters.code.words[measurement.word]
    return Event(
        HEADER,
        reported=int(frame.reported),
        head_re=measurement.head[0],
        head_im=measurement.head[1],
        total_re=measurement.total[0],
        total_im=measurement.total[1],
        energy=measurement.energy >> ENERGY_SHIFT,
        length=word.length,
        header_frequency=(frame.header.frequency + half) % (2 * half) - half,
        payload_frequency=(frame.frequency + half) % (2 * half) - half,
        inverted=int(frame.header.inverted),
        id=word.id,
    )
