"""The encoder core."""

import numpy as np
from amaranth.hdl import Module, Mux, ResetSignal, Signal

from plh.bit_true.framing import symbol_amplitude
from plh.codes.phases import digits
from plh_hdl.gateware.encoder_config import EncoderConfig
from plh_hdl.gateware.streams import CoreComponent
from plh_hdl.stages.blocks import data, rom
from plh_hdl.stages.id_rom import ID_BITS, id_rom


class HeaderEncoder(CoreComponent, kind=EncoderConfig):
    """Encodes physical-layer headers: an id in, that word's symbols out.

    Give a `CoreConfig`, or a code such as "paper". The core runs in the `sync` domain.
    `with_streams()` gives the same ports as `amaranth.lib.stream` interfaces, with the field id
    on `i`, and i, q, first and last on `o`.

    s_axis.tvalid, s_axis.tready: in and out, an id moves in a clock where both are 1.
    s_axis.tdata: in, 16 bits, the word's id. An id that is not in the codebook sends nothing.
    m_axis.tvalid, m_axis.tready: out and in, the same handshake for the symbols.
    m_axis.tdata: out, I in the low half and Q in the high half, each extended to whole bytes.
    m_axis.tuser, m_axis.tlast: out, 1 on a word's first symbol, and 1 on its last.
    """

    config: EncoderConfig

    def elaborate(self, platform: object) -> Module:
        m = Module()
        code, sink, source = self.config.code, self.s_axis, self.m_axis
        offered = Signal()
        advance = ~offered | source.tready

        # Look the id up, check that it is a word's, then count through that word.
        looked_up = Signal()
        queued = Signal()
        sending = Signal()
        final = data(1, "final")
        load = advance & (~sending | final)
        ready = ~queued | load
        m.d.comb += [
            sink.tready.eq(ready & ~ResetSignal()),
            source.tvalid.eq(offered & ~ResetSignal()),
        ]

        starts = np.cumsum(code.lengths) - code.lengths
        fields = {"id": code.ids, "start": starts, "rest": code.lengths - 1}
        entry = id_rom(m, "word_rom", code.ids, fields, sink.tdata, ready)
        asked = data(ID_BITS, "asked")
        addresses, counts = range(int(code.lengths.sum())), range(code.max_length)
        start, rest = data(addresses, "queued_start"), data(counts, "queued_rest")
        with m.If(ready):
            m.d.sync += [looked_up.eq(sink.tvalid), asked.eq(sink.tdata)]
            m.d.sync += queued.eq(looked_up & (entry["id"] == asked))
            m.d.sync += [start.eq(entry["start"]), rest.eq(entry["rest"])]

        address, left, first = data(addresses, "address"), data(counts, "left"), data(1, "first")
        with m.If(load):
            m.d.sync += [sending.eq(queued), first.eq(1), final.eq(rest == 0)]
            m.d.sync += [address.eq(start), left.eq(rest)]
        with m.Elif(advance):
            m.d.sync += [first.eq(0), final.eq(left == 1)]
            m.d.sync += [address.eq(address + 1), left.eq(left - 1)]

        turns = digits("".join(word.phases for word in code.words))
        signs = {"i": np.isin(turns, (1, 2)), "q": turns >= 2}
        negative = rom(m, "code_rom", signs, address, advance)
        fetched = Signal()
        flags = data(2, "fetched_flags")
        amplitude, half = symbol_amplitude(self.config.arithmetic), len(source.tdata) // 2
        with m.If(advance):
            m.d.sync += [fetched.eq(sending), flags[0].eq(first), flags[1].eq(final)]
            m.d.sync += offered.eq(fetched)
        with m.If(advance & fetched):
            m.d.sync += [
                source.tuser.eq(flags[0]),
                source.tlast.eq(flags[1]),
                source.tdata[:half].eq(Mux(negative["i"], -amplitude, amplitude)),
                source.tdata[half:].eq(Mux(negative["q"], -amplitude, amplitude)),
            ]
        return m
