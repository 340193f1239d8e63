"""From a recording's samples to one sample per symbol, with the carrier's offset left in."""

from collections.abc import Iterator

import numpy as np

from plh_sim.recordings.files.samples import Block, Progress, Recording
from plh_sim.recordings.front_end.interference import Canceller
from plh_sim.recordings.front_end.settings import FrontEnd
from plh_sim.recordings.front_end.skew import Aligner
from plh_sim.recordings.front_end.spectrum import Tuner
from plh_sim.recordings.front_end.stream import SymbolBlock
from plh_sim.recordings.front_end.timing import recover_symbols

_OPENING_SAMPLES = 1 << 18


class Demodulator:
    """For one pass. Afterwards its parts tell what they removed and which carriers they saw."""

    def __init__(self, settings: FrontEnd) -> None:
        self._settings = settings
        self.canceller = Canceller(settings.sps)
        self.aligner = Aligner(settings)
        self.tuner = Tuner(settings.sps, settings.centre, settings.max_offset)
        self._opening: list[Block] = []

    @property
    def opening(self) -> Block:
        """The first samples, kept for a look at the spectrum because a pipe is read only once."""
        return np.concatenate([np.empty(0, np.complex64), *self._opening])

    def symbols(self, recording: Recording, progress: Progress) -> Iterator[SymbolBlock]:
        settings, blocks = self._settings, recording.blocks(progress)
        if not settings.keep_dc:
            blocks = self.canceller.clean(blocks)
        blocks = self._keeping_opening(blocks)
        if settings.sps == 1:
            return (SymbolBlock(block, centre=settings.centre or 0.0) for block in blocks)
        return recover_symbols(
            blocks,
            settings.sps,
            settings.rolloff,
            settings.max_offset,
            self.tuner,
            self.aligner.align,
        )

    def _keeping_opening(self, blocks: Iterator[Block]) -> Iterator[Block]:
        room = _OPENING_SAMPLES
        for block in blocks:
            if room > 0:
                self._opening.append(block[:room])
                room -= len(block)
            yield block
