"""The decoder core."""

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from plh.bit_true.results import result_bits
from plh.codes.builtin import CodeSource
from plh.codes.codebook import NORMALISED
from plh_hdl.gateware.config import CoreConfig, as_config, summing_latency
from plh_hdl.stages.correlator import Correlator
from plh_hdl.stages.links import axi_stream, symbol_bits
from plh_hdl.stages.scorer import Scorer
from plh_hdl.stages.selector import Selector
from plh_hdl.stages.sequencer import Sequencer
from plh_hdl.stages.transform import Transform
from plh_hdl.stages.word_energy import WordEnergy


class HeaderDecoder(wiring.Component):
    """Symbols in on `s_axis`, one result per whole window out on `m_axis`. See the datasheet."""

    def __init__(self, config: CoreConfig | CodeSource) -> None:
        self.config = config = as_config(config, "decoder")
        super().__init__(
            {
                "s_axis": In(axi_stream(symbol_bits(config.arithmetic), tuser=1)),
                "m_axis": Out(axi_stream(result_bits(config.arithmetic))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self.config
        arithmetic, schedule = config.arithmetic, config.schedule
        priorities = schedule.priorities
        priority_bits = int(priorities.max()).bit_length()

        m.submodules.sequencer = sequencer = Sequencer(arithmetic, schedule.steps)
        m.submodules.correlator = correlator = (
            Transform(arithmetic, config.cosets)
            if config.cosets
            else Correlator(arithmetic, config.program, config.lane_form)
        )
        m.submodules.scorer = scorer = Scorer(arithmetic, schedule.order, priorities)
        m.submodules.selector = selector = Selector(arithmetic, schedule.order, priority_bits)

        connect(m, flipped(self.s_axis), sequencer.s_axis)
        connect(m, sequencer.steps, correlator.steps)
        connect(m, correlator.sums, scorer.sums, selector.sums)
        connect(m, scorer.scores, selector.scores)
        connect(m, selector.m_axis, flipped(self.m_axis))
        m.d.comb += sequencer.taken.eq(self.m_axis.tvalid & self.m_axis.tready)

        if arithmetic.metric_name == NORMALISED:
            m.submodules.energy = energy = WordEnergy(
                arithmetic, schedule.order, schedule.steps, summing_latency(schedule)
            )
            connect(m, sequencer.steps, energy.steps)
            connect(m, correlator.sums, energy.sums)
            m.d.comb += scorer.log_full_power.eq(energy.log)
        return m
