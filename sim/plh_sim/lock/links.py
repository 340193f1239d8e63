"""Links drawn at random, and a receiver's reports set against what was sent."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from plh.codes.builtin import is_built_in
from plh.levels import any_level, default_level
from plh.receiver.core import StreamReceiver
from plh.receiver.parameters import SEARCH_BITS, ReceiverParameters
from plh.receiver.report import COUNT_BITS, FREQUENCY_FIELD_BITS
from plh_sim.generator.frames import Transmission
from plh_sim.generator.link import Link, waveform
from plh_sim.generator.payloads import with_constellations
from plh_sim.pulse import phasors
from plh_sim.recordings.files.samples import Block

LEVELS_DBFS = (-26.0, -8.0)
_PIECE = 1 << 13
"""Short, so that a start which has locked plays little more."""


def random_level(parameters: ReceiverParameters, rng: np.random.Generator) -> float:
    """Anywhere in the stated range. A narrow input has no range to speak of."""
    bits = parameters.arithmetic.input_bits
    return rng.uniform(*LEVELS_DBFS) if bits >= SEARCH_BITS else default_level(bits)


@dataclass(frozen=True)
class Broadcast:
    """Frames on a link, heard from some point inside the first."""

    transmission: Transmission
    link: Link
    skipped: int
    drift: float = 0.0
    """How far the carrier moves from the first symbol to the last, in cycles a symbol."""
    step: float = 0.0
    """How far it jumps at symbol `step_at`. Its phase does not jump."""
    step_at: int = 0

    @classmethod
    def draw(
        cls,
        parameters: ReceiverParameters,
        ids: Sequence[int],
        frames: int,
        esn0_db: float,
        frequency: float,
        rng: np.random.Generator,
        drift: float = 0.0,
        shares: NDArray[np.float64] | None = None,
    ) -> "Broadcast":
        """Words, level, phase and sense are random. `shares` weights the ids."""
        code = parameters.code
        # The standard's words name no constellation, since their PLS value implies it.
        sent = code if is_built_in(code) else with_constellations(code)
        transmission = Transmission(sent, rng.choice(ids, frames, p=shares).tolist())
        link = Link(
            esn0_db,
            phase=rng.uniform(0, 360),
            frequency=frequency,
            level_dbfs=random_level(parameters, rng),
            inverted=rng.random() < 0.5 and not parameters.frames.inversion_is_ambiguous,
            seed=int(rng.integers(1 << 62)),
        )
        return cls(transmission, link, int(rng.integers(1, transmission.boundaries[1])), drift)

    def blocks(self) -> Iterator[Block]:
        done = 0
        for block in waveform(self.transmission, self.link):
            if self.drift or self.step:
                times = np.arange(done, done + len(block), dtype=float)
                cycles = self.drift * times**2 / (2 * self.transmission.boundaries[-1])
                cycles += self.step * np.maximum(times - self.step_at, 0)
                block = block * phasors(cycles)
            yield block[max(0, self.skipped - done) :]
            done += len(block)

    def frequency_at(self, frame: int) -> float:
        boundaries = self.transmission.boundaries
        stepped = self.step * (boundaries[frame] >= self.step_at)
        return self.link.frequency + self.drift * boundaries[frame] / boundaries[-1] + stepped

    def frame_of(self, report: np.void) -> int | None:
        """Which frame the report is of, or None if it is false in its start, id or sense."""
        starts = (self.transmission.boundaries[:-1] - self.skipped) % (1 << COUNT_BITS)
        for frame in np.flatnonzero(starts == report["start"]).tolist():
            is_same_word = self.transmission.words[frame].id == report["id"]
            if is_same_word and report["inverted"] == self.link.inverted:
                return frame
        return None

    def frequency_error(self, report: np.void, frame: int) -> float:
        return report["frequency"] / 2**FREQUENCY_FIELD_BITS - self.frequency_at(frame)


def reports_of(
    receiver: StreamReceiver, blocks: Iterable[Block]
) -> Iterator[tuple[int, NDArray[np.void]]]:
    """The length of each piece of the stream, and the reports that it brought."""
    for block in blocks:
        for first in range(0, len(block), _PIECE):
            piece = block[first:][:_PIECE]
            with any_level():
                reports = receiver.receive(piece).reports
            yield len(piece), reports
