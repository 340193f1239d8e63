"""The second screen: each block's best place again, a symbol a step, on phases of 16 levels."""

import numpy as np
from amaranth.hdl import Cat, EnableInserter, Module, Mux, Value, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from plh.receiver.parameters import RAMP_BITS, ReceiverParameters
from plh.receiver.phase_screen import PHASE_BITS
from plh.receiver.schedule import BLOCK, BLOCK_BITS
from plh_hdl.receiver.links import peak_link, strength_bits, symbols_link
from plh_hdl.receiver.sign_screen import PLACE_BITS, SignScreen
from plh_hdl.stages.blocks import NEVER_COLLIDES, Part, data, delayed, rom

PHASE_STEPS = 3
"""From a sample to its phase."""


class PhaseScreen(wiring.Component):
    """Finds the likeliest start of a frame in each block of symbols.

    Holds the sign screen, and works through each of its results during the following block.

    symbols: in, the stream.
    peak: out, the result for each block.
    phase: out, each symbol's, `PHASE_STEPS` steps after it.
    """

    def __init__(self, parameters: ReceiverParameters) -> None:
        self._parameters = parameters
        super().__init__(
            {
                "symbols": In(symbols_link(parameters)),
                "peak": Out(peak_link(parameters)),
                "phase": Out(PHASE_BITS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, stepped = Module(), Module()
        m.submodules.stepped = EnableInserter(self.symbols.step)(
            Part(stepped, "The screens, which move only when a symbol comes.")
        )
        stepped.submodules.sign_screen = signs = SignScreen(self._parameters)
        sample = self.symbols.search_sample
        m.d.comb += [signs.negative_i.eq(sample.i[-1]), signs.negative_q.eq(sample.q[-1])]

        offset, hypothesis = (
            held(stepped, signs.opens, getattr(signs, name), name)
            for name in ("offset", "hypothesis")
        )
        m.d.comb += self.phase.eq(self._phase(stepped))
        phase = self._replay(stepped, signs, self.phase, offset)
        re, im = (
            held(stepped, signs.opens, fold(total), f"magnitude_{part}")
            for part, total in self._correlate(stepped, signs, phase, hypothesis).items()
        )
        re_larger = delayed(stepped, re > im, "re_larger")
        found = {
            "offset": held(stepped, signs.opens, offset, "finished_offset"),
            "hypothesis": held(stepped, signs.opens, hypothesis, "finished_hypothesis"),
            "strength": magnitude(re_larger, re, im),
        }
        for name, value in found.items():
            m.d.comb += getattr(self.peak, name).eq(
                held(m, self.symbols.tick, value, f"peak_{name}")
            )
        return m

    def _phase(self, m: Module) -> Value:
        i, q = self.symbols.search_sample.i, self.symbols.search_sample.q
        across, up = delayed(m, fold(i), "across"), delayed(m, fold(q), "up")
        steeper = Cat(up << 1 > across, up > across, up > across << 1)
        signs = delayed(m, Cat(i[-1] ^ q[-1], q[-1]), "quadrant", 2)
        low, middle, high = delayed(m, steeper, "steeper")
        sector = Cat(low ^ middle ^ high, middle, 0)
        return delayed(m, Cat(sector ^ signs[0].replicate(3), signs[1]), "phase")

    def _replay(self, m: Module, signs: SignScreen, phase: Value, offset: Value) -> Value:
        """The phase of the candidate's symbol k comes at step k + 3 of a block."""
        m.submodules.phase_ram = ram = Memory(
            shape=PHASE_BITS, depth=1 << PLACE_BITS, init=[], attrs=NEVER_COLLIDES
        )
        write, read = ram.write_port(), ram.read_port()
        m.d.comb += [
            write.en.eq(1),
            write.addr.eq(signs.place + (signs.delay - PHASE_STEPS + BLOCK + 1)),
            write.data.eq(phase),
            read.addr.eq(delayed(m, (signs.place + offset)[:PLACE_BITS], "replay_address")),
        ]
        return read.data

    def _correlate(
        self, m: Module, signs: SignScreen, phase: Value, hypothesis: Value
    ) -> dict[str, Value]:
        parameters = self._parameters
        sync_word, steps = parameters.frames.sync_word, np.arange(BLOCK)
        # An entry acts a step after its own. Symbol k reaches the sums at step k + 5.
        program = {
            "turns": np.pad(sync_word, (1, BLOCK - 1 - len(sync_word))),
            "clear_ramp": steps == 0,
            "clear_sums": steps == 3,
            "add": (steps >= 3) & (steps < 4 + len(sync_word)),
        }
        control = rom(m, "program_rom", program, signs.place[:BLOCK_BITS])
        fields = {
            "ramp_step": -parameters.ramp_steps % (1 << RAMP_BITS),
            "inverted": np.array(parameters.hypotheses)[:, 1],
        }
        chosen = rom(m, "hypothesis_rom", fields, hypothesis)

        ramp = data(RAMP_BITS, "ramp")
        m.d.sync += ramp.eq(Mux(control["clear_ramp"], 0, ramp + chosen["ramp_step"]))
        turns = Mux(chosen["inverted"], control["turns"], -control["turns"])[:2]
        reference = delayed(m, (ramp[-PHASE_BITS:] + (turns << 2))[:PHASE_BITS], "reference")
        angle = delayed(m, (phase + reference)[:PHASE_BITS], "angle")
        cosines = parameters.cosine_table % 16
        terms = rom(m, "cosine_rom", {"re": cosines, "im": np.roll(cosines, 4)}, angle)

        sums = {part: data(signed(strength_bits(parameters)), f"sum_{part}") for part in terms}
        with m.If(control["add"]):
            for part, total in sums.items():
                m.d.sync += total.eq(Mux(control["clear_sums"], 0, total + terms[part].as_signed()))
        return dict(sums)


def held(m: Module, load: Value, value: Value, name: str) -> Value:
    register = data(len(value), name)
    with m.If(load):
        m.d.sync += register.eq(value)
    return register


def magnitude(re_larger: Value, re: Value, im: Value) -> Value:
    return Mux(re_larger, re, im) + Mux(re_larger, im, re)[1:]


def fold(value: Value) -> Value:
    return value[:-1] ^ value[-1].replicate(len(value) - 1)
