"""Which lane correlates which word, and when: sharing found in the codebook, packed into passes.

A *job* is one correlation. Jobs of one length whose symbols lie on the same axes form a *class*:
they differ only in sign, so a *bank* of lanes can feed them from one derotated sample. A *pass*
gives each bank some jobs of one class and plays the window once.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import count

from plh.codes.codebook import Codebook
from plh.codes.phases import turn
from plh.codes.standard import SHORTEST_FRAME

_AXES = str.maketrans("23", "01")

# Rough areas, in lanes, for choosing between packings.
FIXED_AREA = 18
_BANK_AREA = 1.3
_SHARING_AREA = 3

_IN_TIME = SHORTEST_FRAME - 40
"""The last read that leaves the later stages time to finish before the next frame."""


@dataclass(frozen=True)
class Job:
    phases: str
    words: tuple[int, ...]
    """The word that it yields, then any antipodal word: its negative after the prefix.

    The job that sums the common prefix yields none.
    """

    @property
    def axes(self) -> str:
        return self.phases.translate(_AXES)

    @property
    def reads(self) -> int:
        return max(1, len(self.words))


Pass = tuple[tuple[Job, ...], ...]
"""The jobs of each bank."""


@dataclass(frozen=True)
class Packing:
    passes: tuple[Pass, ...]
    prefix: int
    """The symbols that all words share and that are summed only once; 0 if none are."""
    earliest_word: int
    """The first step at which a word may be read."""

    @cached_property
    def bank_lanes(self) -> tuple[int, ...]:
        return tuple(max(map(len, bank)) for bank in zip(*self.passes, strict=True))

    @cached_property
    def bank_symbols(self) -> tuple[int, ...]:
        """The most symbols that each bank sums."""
        banks = zip(*self.passes, strict=True)
        return tuple(max(len(jobs[0].phases) for jobs in bank if jobs) for bank in banks)

    @cached_property
    def timing(self) -> tuple[tuple[int, dict[int, int], int], ...]:
        """For each pass: its first step, the step of each bank's first read, and its last step.

        One sum leaves per step, shortest first, while longer words are still being summed.
        A step that clears the lanes follows each pass.
        """
        timing = []
        start = 0
        for banks in self.passes:
            ready = {
                bank: start + len(jobs[0].phases) - 1 for bank, jobs in enumerate(banks) if jobs
            }
            jobs = [job for bank in banks for job in bank]
            step = self.earliest_word if jobs[0].words else 0
            if any(job.reads > 1 for job in jobs):  # a second read halts every lane
                step = max(step, *ready.values())
            first_reads = {}
            for bank in sorted(ready, key=ready.__getitem__):
                first_reads[bank] = max(step, ready[bank])
                step = first_reads[bank] + sum(job.reads for job in banks[bank])
            timing.append((start, first_reads, step - 1))
            start = step + 1
        return tuple(timing)

    @property
    def last_read(self) -> int:
        return self.timing[-1][2]

    @property
    def area(self) -> float:
        """Of the whole decoder, roughly, in lanes."""
        area = FIXED_AREA + sum(self.bank_lanes) + _BANK_AREA * len(self.bank_lanes)
        return area + _SHARING_AREA * bool(self.prefix)

    @property
    def cost(self) -> float:
        """Area times time."""
        return self.area * (self.last_read + 1)


def pack(code: Codebook, lanes: int, earliest_word: int) -> Packing:
    """On at most so many lanes, the cheapest packing that ends within a frame, or the quickest."""
    candidates = []
    for prefix in {0, common_prefix(code)}:
        classes = _classes(code, prefix)
        for sizes in _bank_sizes(classes, lanes):
            passes = _fill(classes, sizes)
            if prefix:
                shared = Job(code.words[0].phases[:prefix], ())
                passes.insert(0, ((shared,), *[()] * (len(passes[0]) - 1)))
            candidates.append(Packing(tuple(passes), prefix, earliest_word))
    return min(candidates, key=lambda one: (max(one.last_read, _IN_TIME), one.cost, one.prefix))


def common_prefix(code: Codebook) -> int:
    """How many symbols all words begin with, if that is enough to be worth sharing."""
    most = int(code.lengths.min()) - 1
    differs = (code.turns[:, :most] != code.turns[0, :most]).any(axis=0)
    length = int(differs.argmax()) if differs.any() else most
    return length if length >= 2 else 0


def _classes(code: Codebook, prefix: int) -> list[list[Job]]:
    """Short words first. Later words come first too, so that a tie can go to the newcomer."""
    jobs: dict[str, tuple[int, ...]] = {}
    for index in reversed(range(len(code))):
        phases = code.words[index].phases[prefix:]
        if (negative := turn(phases, 2)) in jobs:
            jobs[negative] += (index,)
        else:
            jobs[phases] = (index,)
    classes: dict[str, list[Job]] = {}
    for phases in sorted(jobs, key=len):
        job = Job(phases, jobs[phases])
        classes.setdefault(job.axes, []).append(job)
    return list(classes.values())


def _bank_sizes(classes: list[list[Job]], lanes: int) -> list[list[int]]:
    """Ways to cut the lanes into banks."""
    if lanes >= sum(map(len, classes)):
        return [[len(jobs) for jobs in classes]]
    choices = []
    for halvings in count():
        size = -(-lanes // (1 << halvings))
        choices.append([min(size, lanes - first) for first in range(0, lanes, size)])
        if size == 1:
            break
    return choices


def _fill(classes: list[list[Job]], sizes: list[int]) -> list[Pass]:
    loads: list[tuple[Job, ...]] = []
    for jobs in classes:
        taken = 0
        while taken < len(jobs):
            loads.append(tuple(jobs[taken : taken + sizes[len(loads) % len(sizes)]]))
            taken += len(loads[-1])
    banks = min(len(sizes), len(loads))
    loads += [()] * (-len(loads) % banks)
    return [tuple(loads[first : first + banks]) for first in range(0, len(loads), banks)]
