"""An Amaranth design that embeds two plh cores: a header encoder looped back into a decoder.

Run it with `python examples/amaranth_design.py`. It prints the name of each decoded word.
"""

from amaranth.hdl import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator, SimulatorContext

from plh import load_code
from plh_hdl import CoreConfig, HeaderDecoder, HeaderEncoder


class LoopBack(wiring.Component):
    """Sends each id as a header, turns the carrier by 90 degrees, and decodes it again.

    sent: in, a stream of word ids.
    decoded: out, a stream of the ids that the decoder finds.
    """

    def __init__(self, code: str) -> None:
        self._code = code
        super().__init__({"sent": In(stream.Signature(16)), "decoded": Out(stream.Signature(16))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # A core takes a code's name, or a CoreConfig for other options. `with_streams` gives
        # its ports as Amaranth streams whose payloads have named fields.
        m.submodules.encoder = encoder = HeaderEncoder(self._code).with_streams()
        m.submodules.decoder = decoder = HeaderDecoder(CoreConfig(self._code)).with_streams()
        symbol = encoder.o.payload
        m.d.comb += [
            encoder.i.valid.eq(self.sent.valid),
            encoder.i.payload.id.eq(self.sent.payload),
            self.sent.ready.eq(encoder.i.ready),
            decoder.i.valid.eq(encoder.o.valid),
            decoder.i.payload.i.eq(-symbol.q),
            decoder.i.payload.q.eq(symbol.i),
            decoder.i.payload.first.eq(symbol.first),
            encoder.o.ready.eq(decoder.i.ready),
            self.decoded.valid.eq(decoder.o.valid),
            self.decoded.payload.eq(decoder.o.payload.id),
            decoder.o.ready.eq(self.decoded.ready),
        ]
        return m


def main() -> None:
    # Every word of dvbs2 fills the decoder's window. A shorter word would need payload after it.
    code, ids = "dvbs2", [4, 49, 98]
    design = LoopBack(code)

    async def send(ctx: SimulatorContext) -> None:
        for word_id in ids:
            ctx.set(design.sent.payload, word_id)
            ctx.set(design.sent.valid, 1)
            await ctx.tick().until(design.sent.ready)
        ctx.set(design.sent.valid, 0)

    async def receive(ctx: SimulatorContext) -> None:
        ctx.set(design.decoded.ready, 1)
        for _ in ids:
            (word_id,) = await ctx.tick().sample(design.decoded.payload).until(design.decoded.valid)
            print(word_id, load_code(code).word(word_id).name)

    simulator = Simulator(design)
    simulator.add_clock(1e-8)
    simulator.add_testbench(send)
    simulator.add_testbench(receive)
    simulator.run()


if __name__ == "__main__":
    main()
