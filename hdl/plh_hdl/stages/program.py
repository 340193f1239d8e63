"""The correlator's program: what every lane does at each step of a window."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from plh.codes.phases import digits
from plh_hdl.stages.packing import Job, Packing, Pass


class Program:
    """Columns of the code ROM, a row per step. The first Lmax steps each take in a symbol."""

    def __init__(self, packing: Packing, window: int) -> None:
        self.packing = packing
        self.window = window
        banks = len(packing.bank_lanes)

        self.flip = [np.zeros((self.steps, lanes), bool) for lanes in packing.bank_lanes]
        """For each bank: which lanes invert their sum after adding."""
        self.minus = [np.zeros_like(flip) for flip in self.flip]
        """For each bank: in which lanes the sign is the opposite of the job's first."""
        self.add = np.zeros((self.steps, banks), bool)
        """Which banks add the sample, not zero."""
        self.swap = np.tile(np.arange(self.steps)[:, None] % 2 == 1, banks)
        """Which banks turn it by -90°. Unused steps follow π/2-BPSK, so columns can merge."""
        self.hold = np.zeros(self.steps, bool)
        """The lanes stand still, so that a sum can be read again for the antipodal word."""
        self.clear = np.zeros(self.steps, bool)
        """The pass is over."""
        self.word = np.zeros(self.steps, bool)
        """A word's sum leaves bank `source` after this step."""
        self.prefix = np.zeros(self.steps, bool)
        """The common prefix's sum does."""
        self.source = np.zeros(self.steps, np.int64)
        self.negate = np.zeros(self.steps, bool)
        """The sum that leaves has the wrong sign."""
        self.order: list[int] = []
        """The words as they leave. A word's place here is its rank."""

        for jobs, (start, first_reads, last) in zip(packing.passes, packing.timing, strict=True):
            self._add_pass(jobs, start, first_reads)
            self.clear[last + 1 : last + 2] = self.replays

    @property
    def replays(self) -> bool:
        """Whether the window is stored and played again."""
        return len(self.packing.passes) > 1

    @property
    def seamless(self) -> bool:
        """Whether the last sum leaves with the last symbol, so that no step is left to clear in."""
        return self.packing.last_read == self.window - 1

    @property
    def last_read(self) -> int:
        return self.packing.last_read

    @property
    def steps(self) -> int:
        return self.packing.last_read + (1 if self.seamless else 2)

    @property
    def priorities(self) -> NDArray[np.int64]:
        """By rank, the fewest levels with which "newer wins a tie" gives the earlier word."""
        ranks = np.argsort(self.order)[::-1]
        levels = np.zeros(len(ranks), np.int64)
        for later_word, earlier_word in pairwise(ranks):
            levels[earlier_word] = levels[later_word] + (earlier_word < later_word)
        return levels

    def _add_pass(self, banks: Pass, start: int, first_reads: dict[int, int]) -> None:
        holds = 0
        for bank, step in first_reads.items():
            for job in banks[bank]:
                self._add_job(job, bank, start, moves=step - start - holds)
                self._add_reads(job, bank, step)
                step += job.reads
                holds += job.reads - 1

    def _add_job(self, job: Job, bank: int, start: int, moves: int) -> None:
        """Sums move one lane on at each step, and this one must reach the last after `moves`."""
        turns = digits(job.phases)
        offsets = np.arange(len(turns))
        negative = turns >> 1
        lanes = (offsets - moves - 1) % self.packing.bank_lanes[bank]
        self.flip[bank][start + offsets, lanes] = negative != np.roll(negative, -1)
        self.minus[bank][start + offsets, lanes] = negative != negative[0]
        self.add[start + offsets, bank] = True
        self.swap[start + offsets, bank] = turns & 1

    def _add_reads(self, job: Job, bank: int, step: int) -> None:
        for repeat in range(job.reads):
            (self.word if job.words else self.prefix)[step + repeat] = True
            self.source[step + repeat] = bank
            self.hold[step + repeat] = repeat
            # A lane always begins by adding, so it holds -S if the first sign is minus.
            self.negate[step + repeat] = (job.phases[0] in "23") != bool(repeat)
        self.order += job.words
