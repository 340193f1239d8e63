"""Both ends of a link in one Amaranth design: the transmitter wired straight to the receiver.

Run it with `python examples/loopback.py`. It sends frames of random data, and prints how many
symbols of each come back wrong. Amaranth's simulator is slow, so the frames are the shortest.
"""

import numpy as np
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.sim import Simulator, SimulatorContext

import plh
from plh_hdl import Receiver, Transmitter
from plh_sim.generator import Transmission

CODE, IDS = "dvbs2", [98, 99, 102]  # short frames of 32APSK; an odd id has pilots
UNIT = 64  # an amplitude of 1, at 8 bits


class LoopBack(wiring.Elaboratable):
    def __init__(self) -> None:
        self.transmitter = Transmitter(CODE).with_streams()
        self.receiver = Receiver(CODE).with_streams()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.transmitter = tx = self.transmitter
        m.submodules.receiver = rx = self.receiver
        m.d.comb += [
            rx.i.valid.eq(tx.o.valid),
            rx.i.payload.i.eq(tx.o.payload.i),
            rx.i.payload.q.eq(tx.o.payload.q),
            tx.o.ready.eq(rx.i.ready),
            rx.frames.ready.eq(1),
            rx.o.ready.eq(1),
            rx.descramble.eq(1),
            tx.scrambler_root.eq(plh.gold_root(0)),
            rx.scrambler_root.eq(plh.gold_root(0)),
        ]
        return m


def wrong_symbols(received: np.ndarray, sent: np.ndarray) -> int:
    """The receiver leaves a slow drift of phase, which is taken out of each 30 symbols here."""
    received, sent = received.reshape(-1, 30) / UNIT, sent.reshape(-1, 30)
    phases = np.angle((received * sent.conj()).sum(axis=1, keepdims=True))
    return int((abs(received * np.exp(-1j * phases) - sent) > 0.1).sum())


def main() -> None:
    design, frames = LoopBack(), list(Transmission(CODE, IDS).data())
    tx, rx = design.transmitter, design.receiver

    async def send(ctx: SimulatorContext) -> None:
        ctx.set(tx.i.valid, 1)
        for word_id, data in zip(IDS, frames, strict=True):
            for place, symbol in enumerate(np.round(UNIT * data), start=1):
                beat = {"i": int(symbol.real), "q": int(symbol.imag), "last": place == len(data)}
                ctx.set(tx.i.payload, {"id": word_id, **beat})
                await ctx.tick().until(tx.i.ready)
        ctx.set(tx.i.valid, 0)

    async def receive(ctx: SimulatorContext) -> None:
        for sent in frames[1:]:  # the first frame only starts the lock
            data = []
            while len(data) < len(sent):
                (beat,) = await ctx.tick().sample(rx.o.payload).until(rx.o.valid)
                data += [] if beat.pilot else [complex(beat.i, beat.q)]
            name = plh.load_code(CODE).word(beat.id).name
            print(f"{name}: {wrong_symbols(np.array(data), sent)} of {len(sent)} symbols wrong")

    simulator = Simulator(design)
    simulator.add_clock(1e-8)
    simulator.add_testbench(send)
    simulator.add_testbench(receive)
    simulator.run()


if __name__ == "__main__":
    main()
