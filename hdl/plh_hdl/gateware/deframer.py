"""The deframer core."""

from amaranth.hdl import Cat, Module, ResetSignal, Signal
from amaranth.lib import wiring

from plh.codes.layout import layouts
from plh_hdl.gateware.decoder import HeaderDecoder
from plh_hdl.gateware.deframer_config import DeframerConfig
from plh_hdl.gateware.streams import CoreComponent
from plh_hdl.stages.blocks import data
from plh_hdl.stages.id_rom import id_rom
from plh_hdl.stages.window_fifo import WindowFifo

_OWN_CLOCKS = 8
"""More than the clocks that the look-up and the FIFO's registers add to the decoder's latency."""


class Deframer(CoreComponent, kind=DeframerConfig):
    """Decodes each marked header, and hands on its payload tagged with the result.

    Give a `CoreConfig`, or a code such as "paper". The core runs in the `sync` domain.
    `with_streams()` gives the same ports as `amaranth.lib.stream` interfaces, with the fields
    i, q and first on `i`, and i, q, those of the tag and last on `o`.

    s_axis.tvalid, s_axis.tready: in and out, a symbol moves in a clock where both are 1.
    s_axis.tdata: in, I in the low half and Q in the high half, each extended to whole bytes.
    s_axis.tuser: in, 1 on a header's first symbol.
    m_axis.tvalid, m_axis.tready: out and in, the same handshake for the payload.
    m_axis.tdata: out, a payload symbol as it came in, and so still scrambled.
    m_axis.tuser: out, from bit 0 up: id, length, sum_re, sum_im, and a 1 on a payload's first
        symbol. `config.fields` gives their widths.
    m_axis.tlast: out, 1 on the last symbol of a payload whose length the codebook gives.
    """

    config: DeframerConfig

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, sink = self.config, self.s_axis
        bits, window = config.arithmetic.input_bits, config.code.max_length
        m.submodules.decoder = decoder = HeaderDecoder(config)
        m.submodules.fifo = fifo = WindowFifo(
            2 * bits, window, window + config.plan.latency + _OWN_CLOCKS
        )
        m.d.comb += [
            sink.tready.eq(decoder.s_axis.tready & fifo.room),
            decoder.s_axis.tvalid.eq(sink.tvalid & fifo.room),
            decoder.s_axis.tdata.eq(sink.tdata),
            decoder.s_axis.tuser.eq(sink.tuser),
            fifo.write.eq(sink.tvalid & sink.tready),
            fifo.mark.eq(sink.tuser),
            fifo.symbol.eq(Cat(sink.tdata[:bits], sink.tdata[len(sink.tdata) // 2 :][:bits])),
        ]
        self._cut_payload(m, fifo.out, decoder.m_axis)
        return m

    def _cut_payload(
        self, m: Module, symbols: wiring.PureInterface, results: wiring.PureInterface
    ) -> None:
        code, source = self.config.code, self.m_axis
        counts = [layout.payload_symbols for layout in layouts(code)]
        fields = {
            "header": code.lengths - 1,
            "payload": [count or 0 for count in counts],
            "endless": [count is None for count in counts],
            "lone": code.lengths == 1,
            "empty": [count == 0 for count in counts],
            "single": [count == 1 for count in counts],
        }
        frame = id_rom(m, "frame_rom", code.ids, fields, results.tdata)
        looked_up = Signal()
        m.d.sync += looked_up.eq(results.tvalid & ~results.tready)

        # A mark waits for its result. Every other symbol is passed on or dropped at once.
        offered = Signal()
        advance = ~offered | source.tready
        opens = advance & symbols.tvalid & symbols.tuser & looked_up
        follows = advance & symbols.tvalid & ~symbols.tuser
        m.d.comb += [
            symbols.tready.eq(advance & (~symbols.tuser | looked_up)),
            results.tready.eq(opens),
            source.tvalid.eq(offered & ~ResetSignal()),
        ]

        header, payload = (
            data(len(frame["header"]), "header"),
            data(len(frame["payload"]), "payload"),
        )
        in_header, first = data(1, "in_header"), data(1, "first")
        last, endless = data(1, "last"), data(1, "endless")
        in_frame = Signal()
        passes = follows & in_frame & ~in_header
        with m.If(opens):
            m.d.sync += [
                source.tuser[:-1].eq(results.tdata),
                header.eq(frame["header"]),
                in_header.eq(~frame["lone"]),
                payload.eq(frame["payload"]),
                in_frame.eq(~frame["empty"]),
                last.eq(frame["single"]),
                endless.eq(frame["endless"]),
                first.eq(1),
            ]
        with m.Elif(follows & in_header):
            m.d.sync += [header.eq(header - 1), in_header.eq(header != 1)]
        with m.Elif(passes):
            m.d.sync += [payload.eq(payload - 1), last.eq((payload == 2) & ~endless)]
            m.d.sync += [in_frame.eq(~last), first.eq(0)]

        with m.If(advance):
            m.d.sync += offered.eq(passes)
        bits, half = len(symbols.tdata) // 2, len(source.tdata) // 2
        with m.If(passes):
            m.d.sync += [
                source.tdata[:half].eq(symbols.tdata[:bits].as_signed()),
                source.tdata[half:].eq(symbols.tdata[bits:].as_signed()),
                source.tuser[-1].eq(first),
                source.tlast.eq(last),
            ]
