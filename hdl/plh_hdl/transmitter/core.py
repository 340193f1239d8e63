"""The transmitter core."""

from amaranth.hdl import Cat, Const, EnableInserter, Module, Mux, ResetSignal, Signal

from plh.transmitter import pilot_level
from plh_hdl.framing.skid import skid_output
from plh_hdl.gateware.streams import CoreComponent
from plh_hdl.stages.blocks import Part, delayed
from plh_hdl.transmitter.config import DIGIT_CLOCKS, TransmitterConfig
from plh_hdl.transmitter.sequencer import LOOK_UP_CLOCKS, Sequencer
from plh_hdl.transmitter.turner import TURNER_CLOCKS, Turner


class Transmitter(CoreComponent, kind=TransmitterConfig):
    """Mapped data symbols in; whole frames out, with header, pilots and scrambling.

    Give a `CoreConfig`, or a code such as "dvbs2x". The core runs in the `sync` domain.
    `with_streams()` gives the same ports as `amaranth.lib.stream` interfaces, with the fields
    i, q, id and last on `i`, and i, q, first and last on `o`.

    s_axis.tvalid, s_axis.tready: in and out, a data symbol moves in a clock where both are 1.
    s_axis.tdata: in, I in the low half and Q in the high half. An amplitude of 1 is half scale.
    s_axis.tuser, s_axis.tlast: in, the word's id, read on a frame's first symbol; 1 on its last.
    m_axis.tvalid, m_axis.tready: out and in, the same handshake for the frames' symbols.
    m_axis.tdata: out, laid out as the input.
    m_axis.tuser, m_axis.tlast: out, 1 on a frame's first symbol, and 1 on its last.
    scrambler_root: in, 18 bits, usually 1. It is read as each frame starts.
    fill: in, 1 to send a dummy frame whenever no data waits between frames.
    error: out, 1 for a clock for each frame of the wrong length or with an unknown id.
    """

    config: TransmitterConfig

    def elaborate(self, platform: object) -> Module:
        m, pipeline = Module(), Module()
        arithmetic, sink, source = self.config.arithmetic, self.s_axis, self.m_axis
        bits, half = arithmetic.input_bits, len(sink.tdata) // 2
        advance = Signal(init=1)  # low only while the skid register is in use
        m.submodules.pipeline = EnableInserter(advance)(
            Part(pipeline, "The stages that stand still while the output waits.")
        )
        pipeline.submodules.sequencer = sequencer = Sequencer(self.config)
        pipeline.submodules.turner = turner = Turner(bits)

        given = delayed(pipeline, Cat(sink.tdata[:bits], sink.tdata[half:][:bits]), "given")
        is_data = delayed(pipeline, sequencer.is_data, "is_data")
        is_padding = delayed(pipeline, sequencer.is_padding, "is_padding")
        point = Const(pilot_level(arithmetic), bits).replicate(2)
        chosen = delayed(pipeline, Mux(is_data, given, Mux(is_padding, 0, point)), "chosen")

        clocks, valid = DIGIT_CLOCKS + TURNER_CLOCKS, sequencer.issued
        # `cancel` comes just as a header's first symbol is about to enter the last stage.
        assert clocks == LOOK_UP_CLOCKS + 1
        for clock in range(1, clocks + 1):
            valid = delayed(pipeline, valid & ~sequencer.cancel, f"valid{clock}", reset=True)
        flags = delayed(pipeline, Cat(sequencer.first, sequencer.final), "flags", clocks)
        offered, sent = skid_output(m, advance, valid, Cat(turner.turned, flags), source.tready)

        m.d.sync += self.error.eq(advance & sequencer.error)
        m.d.comb += [
            sequencer.offered.eq(sink.tvalid),
            sequencer.id.eq(sink.tuser),
            sequencer.last.eq(sink.tlast),
            sequencer.root.eq(self.scrambler_root),
            sequencer.fill.eq(self.fill),
            sink.tready.eq(advance & sequencer.takes & ~ResetSignal()),
            turner.early.eq(chosen),
            turner.turns.eq(sequencer.turns),
            source.tvalid.eq(offered & ~ResetSignal()),
            source.tdata[:half].eq(sent[:bits].as_signed()),
            source.tdata[half:].eq(sent[bits:-2].as_signed()),
            Cat(source.tuser, source.tlast).eq(sent[-2:]),
        ]
        return m
