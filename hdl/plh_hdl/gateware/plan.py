"""How a decoder correlates its words, on lanes or by a transform, and the timing that follows."""

from bisect import bisect_left
from functools import cached_property
from typing import Literal

from plh.bit_true.arithmetic import Arithmetic
from plh.codes.standard import SHORTEST_FRAME
from plh_hdl.stages.correlator import correlator_latency
from plh_hdl.stages.cosets import Cosets, find_cosets
from plh_hdl.stages.packing import pack
from plh_hdl.stages.program import Program
from plh_hdl.stages.scorer import scorer_latency
from plh_hdl.stages.selector import Selector
from plh_hdl.stages.sequencer import Sequencer
from plh_hdl.stages.transform import Transform

ALL_LANES_UP_TO = 64
Lanes = int | Literal["transform"]


class DecoderPlan:
    """`lanes` is how many words are correlated at once. It never changes a result.

    With "transform" a Hadamard transform takes the lanes' place. `cosets` then describes it, and
    `lanes` is 1. That is the default wherever it is both quicker and the better buy.
    """

    def __init__(self, arithmetic: Arithmetic, lanes: Lanes | None) -> None:
        self.arithmetic, self.code = arithmetic, arithmetic.code
        self.lanes, self.cosets = self._choose_correlator(lanes)

    @cached_property
    def program(self) -> Program:
        return self._program(self.lanes)

    @property
    def schedule(self) -> Program | Cosets:
        """When each word's sum is ready, from the lanes or from the transform."""
        return self.cosets or self.program

    @property
    def lanes_option(self) -> Lanes:
        """What to give as `lanes` to get this core again."""
        return "transform" if self.cosets else self.lanes

    @property
    def accumulators(self) -> int:
        """The lanes that are built: fewer than `lanes` where words share one."""
        return sum(self.program.packing.bank_lanes)

    @property
    def latency(self) -> int:
        """Clocks from the edge that takes a window's last symbol to the first with `tvalid`."""
        return self._latency(self.schedule)

    @property
    def clocks_per_header(self) -> int:
        """The least spacing of windows that never lowers `s_axis_tready`, if the sink is ready."""
        # A window needs the result before last to be gone, which limits only very small codes.
        round_trip = self.code.max_length + self.latency
        return max(self.schedule.steps, -(-round_trip // 2))

    @property
    def _earliest_word(self) -> int:
        # The selector fetches the winner's sum from a RAM that the next window overwrites.
        return scorer_latency(self.arithmetic) + Selector.latency - 1

    def _program(self, lanes: int) -> Program:
        return Program(pack(self.code, lanes, self._earliest_word), self.code.max_length)

    def _latency(self, schedule: Program | Cosets) -> int:
        summing = summing_latency(schedule)
        stages = Sequencer.latency + summing + scorer_latency(self.arithmetic) + Selector.latency
        return schedule.last_read - (self.code.max_length - 1) + stages

    def _choose_correlator(self, lanes: Lanes | None) -> tuple[int, Cosets | None]:
        if lanes is not None and lanes != "transform":
            return int(lanes), None
        cosets = find_cosets(self.code, self._earliest_word)
        if lanes is None:
            lanes = self._default_lanes()
            program = self._program(lanes)
            if cosets.steps >= program.steps or cosets.cost >= program.packing.cost:
                return lanes, None
        return 1, cosets

    def _default_lanes(self) -> int:
        def clocks(lanes: int) -> int:
            return self.code.max_length + self._latency(self._program(lanes))

        words = len(self.code)
        if words <= ALL_LANES_UP_TO:
            return words
        # Sums leave one a clock, so thousands of words miss the frame on any number of lanes.
        fastest = clocks(words)
        limit = SHORTEST_FRAME if fastest <= SHORTEST_FRAME else 2 * fastest
        return 1 + bisect_left(range(1, words), True, key=lambda lanes: clocks(lanes) <= limit)


def summing_latency(schedule: Program | Cosets) -> int:
    """Clocks from a step to the sum that it completes."""
    return Transform.latency if isinstance(schedule, Cosets) else correlator_latency(schedule)
