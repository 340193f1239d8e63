"""From a word's sum to its metric: the steps of `plh.bit_true.fixed`, a register after each."""

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from plh.bit_true.arithmetic import Arithmetic
from plh.bit_true.widths import COARSE_BITS
from plh.codes.codebook import NORMALISED
from plh_hdl.stages.blocks import (
    TABLE_CLOCKS,
    data,
    delayed,
    function_clocks,
    function_of,
    shape_of,
    word_rank,
)
from plh_hdl.stages.links import scores_link, sums_link
from plh_hdl.stages.logarithm import LogPower, log_power_latency
from plh_hdl.stages.patterned_rom import patterned_rom
from plh_hdl.stages.word_energy import word_energy_latency


def scorer_latency(arithmetic: Arithmetic) -> int:
    """The last clock adds the word's weight."""
    if arithmetic.metric_name == NORMALISED:
        # Misfit, table index, correction, and its addition.
        correcting = 1 + 1 + function_clocks(arithmetic.correction_bits + 1) + 1
        return word_energy_latency(arithmetic) + correcting + 1
    return log_power_latency(arithmetic.sum.bits, arithmetic.precision) + 1


class Scorer(wiring.Component):
    """Turns one word's sum into its metric in each clock.

    `order` gives the word at each rank, and `priorities` each rank's strength in a tie.

    sums: in, from the correlator.
    log_full_power: in, for the normalised metric alone: `WordEnergy.log`.
    scores: out, `scorer_latency` clocks after each sum.
    """

    def __init__(
        self, arithmetic: Arithmetic, order: list[int], priorities: NDArray[np.int64]
    ) -> None:
        self._arithmetic = arithmetic
        self._order = order
        self._priorities = priorities
        scores = scores_link(arithmetic, int(priorities.max()).bit_length())
        ports = {"sums": In(sums_link(arithmetic)), "scores": Out(scores)}
        if arithmetic.metric_name == NORMALISED:
            ports["log_full_power"] = In(arithmetic.misfit.bits - 1)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        arithmetic = self._arithmetic
        m.submodules.power = power = LogPower(arithmetic, arithmetic.sum.bits)
        m.d.comb += [power.re.eq(self.sums.re), power.im.eq(self.sums.im)]

        unweighted = power.log
        if arithmetic.metric_name == NORMALISED:
            wait = word_energy_latency(arithmetic) - power.latency
            unweighted = self._normalised(m, delayed(m, power.log, "log_power", wait))
        zero = delayed(m, power.zero, "zero_sum", scorer_latency(arithmetic) - 1 - power.latency)

        weight = self._weight(m).shift_left(arithmetic.weight_shift)
        metric = data(shape_of(arithmetic.metric), "metric")
        m.d.sync += metric.eq(Mux(zero, arithmetic.metric.lowest, unweighted + weight))
        m.d.comb += self.scores.metric.eq(metric)
        return m

    def _normalised(self, m: Module, log_power: Value) -> Value:
        """log2(-ln(1 - fit)), which is the correction less the misfit."""
        arithmetic = self._arithmetic
        misfit = data(shape_of(arithmetic.misfit), "misfit")
        m.d.sync += misfit.eq(self.log_full_power - log_power)

        # As `Arithmetic.correction_index`: both ends of the table saturate.
        half = arithmetic.correction_bits
        fine = misfit[arithmetic.misfit.fraction - half : -1]
        coarse = fine[COARSE_BITS:]
        in_coarse = Cat(Mux(coarse[half:].any(), (1 << half) - 1, coarse[:half]), 1)
        index = Mux(misfit[-1], 0, Mux(fine[half:].any(), in_coarse, fine[:half]))
        index = delayed(m, index, "correction_index")
        entries, bits = arithmetic.correction_table, arithmetic.correction.bits
        correction = function_of(m, "correction", entries, bits, index)
        late_misfit = delayed(m, misfit, "misfit", 1 + function_clocks(len(index)))
        return delayed(m, correction - late_misfit, "unweighted")

    def _weight(self, m: Module) -> Value:
        """The weight of the word that is about to be scored. Also drives the flags."""
        weights = self._arithmetic.weight_table[self._order]
        rest = 1 if weights.min() == weights.max() else TABLE_CLOCKS + 1
        early = scorer_latency(self._arithmetic) - rest
        valid = delayed(m, self.sums.valid, "valid", early, reset=True)
        rank = word_rank(
            m, len(self._order), valid, delayed(m, self.sums.restart, "restart", early)
        )

        bits = self._arithmetic.weight.bits
        fields = {"weight": weights[:, None] >> np.arange(bits) & 1, "priority": self._priorities}
        entry = patterned_rom(m, "weight_rom", fields, rank)
        m.d.comb += [
            self.scores.valid.eq(delayed(m, valid, "scored", rest, reset=True)),
            self.scores.first.eq(delayed(m, rank == 0, "first", rest)),
            self.scores.last.eq(delayed(m, rank == len(weights) - 1, "last", rest)),
            self.scores.priority.eq(delayed(m, entry["priority"], "tie_break", rest - 1)),
        ]
        return delayed(m, entry["weight"], "weight", TABLE_CLOCKS - 1).as_signed()
