"""The decoder core."""

from amaranth.hdl import Module
from amaranth.lib.wiring import connect, flipped

from plh.codes.codebook import NORMALISED
from plh_hdl.gateware.decoder_config import DecoderConfig
from plh_hdl.gateware.plan import summing_latency
from plh_hdl.gateware.streams import CoreComponent
from plh_hdl.stages.correlator import Correlator
from plh_hdl.stages.scorer import Scorer
from plh_hdl.stages.selector import Selector
from plh_hdl.stages.sequencer import Sequencer
from plh_hdl.stages.transform import Transform
from plh_hdl.stages.word_energy import WordEnergy


class HeaderDecoder(CoreComponent, kind=DecoderConfig):
    """Decodes physical-layer headers: marked symbols in, one result for each header out.

    Give a `CoreConfig`, or a code such as "paper". The core runs in the `sync` domain.
    `with_streams()` gives the same ports as `amaranth.lib.stream` interfaces, with the fields
    i, q and first on `i`, and those of the result on `o`.

    s_axis.tvalid, s_axis.tready: in and out, a symbol moves in a clock where both are 1.
    s_axis.tdata: in, I in the low half and Q in the high half, each extended to whole bytes.
    s_axis.tuser: in, 1 on a header's first symbol. That opens a window as long as the longest word.
    m_axis.tvalid, m_axis.tready: out and in. A result is offered `config.latency` clocks after
        its window's last symbol.
    m_axis.tdata: out, from bit 0 up: id, length, sum_re, sum_im, best and second.
        `plh.bit_true.results.result_fields` gives their widths.
    m_axis.tlast: out, always 1. It exists only with `dma`.
    """

    config: DecoderConfig

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self.config
        arithmetic, schedule = config.arithmetic, config.plan.schedule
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
        m.d.comb += [
            self.m_axis.tvalid.eq(selector.m_axis.tvalid),
            self.m_axis.tdata.eq(selector.m_axis.tdata),
            selector.m_axis.tready.eq(self.m_axis.tready),
            sequencer.taken.eq(self.m_axis.tvalid & self.m_axis.tready),
        ]
        if config.dma:
            m.d.comb += self.m_axis.tlast.eq(1)

        if arithmetic.metric_name == NORMALISED:
            m.submodules.energy = energy = WordEnergy(
                arithmetic, schedule.order, schedule.steps, summing_latency(schedule)
            )
            connect(m, sequencer.steps, energy.steps)
            connect(m, correlator.sums, energy.sums)
            m.d.comb += scorer.log_full_power.eq(energy.log)
        return m
