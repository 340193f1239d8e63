"""Runs the program: from a window's symbols to each word's sum."""

from amaranth.hdl import Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from plh.bit_true.arithmetic import Arithmetic
from plh_hdl.stages.bank import Bank, LaneForm, bank_form
from plh_hdl.stages.blocks import (
    BLOCK_RAM,
    NEVER_COLLIDES,
    add_with_carry,
    any_of,
    data,
    delayed,
    rom,
    shape_of,
)
from plh_hdl.stages.links import steps_link, sums_link
from plh_hdl.stages.program import Program

Controls = dict[str, Value]

_REPLAY_CLOCKS = 2
_DEEPEST_LUT_RAM = 64


def correlator_latency(program: Program) -> int:
    """Clocks from a step to the sum that it completes."""
    return 4 + _REPLAY_CLOCKS * program.replays + _combines(program)


def _combines(program: Program) -> bool:
    return bool(program.negate.any() or program.prefix.any())


class Correlator(wiring.Component):
    """Correlates the window with every word, on banks of lanes that a ROM controls.

    steps: in, the sequencer's steps.
    sums: out, at most one word's sum in each clock, `correlator_latency` clocks after its step.
    """

    def __init__(
        self, arithmetic: Arithmetic, program: Program, form: LaneForm = "invert after"
    ) -> None:
        self._forms = [bank_form(form, lanes) for lanes in program.packing.bank_lanes]
        self._arithmetic = arithmetic
        self._program = program
        steps = steps_link(arithmetic, program.steps)
        super().__init__({"steps": In(steps), "sums": Out(sums_link(arithmetic))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        program, steps = self._program, self.steps

        names = ("add", "swap", "hold", "clear", "word", "prefix", "source", "negate")
        fields = {name: getattr(program, name) for name in names}
        flips = {
            f"flip{bank}": (program.minus if form == "gate" else program.flip)[bank]
            for bank, form in enumerate(self._forms)
        }
        controls = rom(m, "code_rom", fields | flips, steps.number)

        i, q, valid, first = steps.i, steps.q, steps.valid, steps.first
        if program.replays:
            i, q = self._replay(m, controls["clear"])
            controls = {k: delayed(m, v, k, _REPLAY_CLOCKS) for k, v in controls.items()}
            valid = delayed(m, valid, "replay_valid", _REPLAY_CLOCKS, reset=True)
            first = delayed(m, first, "replay_first", _REPLAY_CLOCKS)

        # `first` is now a clock ahead of `controls`, in time to clear the lanes for its step.
        valid = delayed(m, valid, "fetched", reset=True)
        banks = self._accumulate(m, i, q, controls, valid, first)
        self._read_out(m, banks, controls, valid, first)
        return m

    def _replay(self, m: Module, rewind: Value) -> tuple[Value, Value]:
        """Store the window as it comes, and give each step its sample."""
        steps = self.steps
        address = data(range(self._program.window), "replay_address")
        with m.If(steps.first):
            m.d.sync += address.eq(0)
        with m.Elif(steps.valid):  # the ROM still shows the step before this one
            m.d.sync += address.eq(Mux(rewind, self._program.packing.prefix, address + 1))

        bits = len(steps.i)
        depth = 1 << len(address)
        attrs = BLOCK_RAM if depth > _DEEPEST_LUT_RAM else NEVER_COLLIDES
        m.submodules.window_ram = ram = Memory(shape=2 * bits, depth=depth, init=[], attrs=attrs)
        write, read = ram.write_port(), ram.read_port()
        m.d.comb += [
            write.en.eq(steps.live),
            write.addr.eq(steps.number),
            write.data[:bits].eq(steps.i),
            write.data[bits:].eq(steps.q),
            read.addr.eq(address),
        ]
        return read.data[:bits].as_signed(), read.data[bits:].as_signed()

    def _accumulate(
        self, m: Module, i: Value, q: Value, controls: Controls, valid: Value, first: Value
    ) -> list[Bank]:
        program, packing = self._program, self._program.packing
        term = shape_of(self._arithmetic.term)
        minus_i = delayed(m, -i, "minus_i")
        i, q = delayed(m, i, "plus_i"), delayed(m, q, "plus_q")
        step = delayed(m, first | valid & ~controls["hold"], "step")
        clear = delayed(m, first | valid & controls["clear"], "clear_lanes")
        fresh = delayed(m, first, "fresh", 2)

        banks = []
        for index, lanes in enumerate(packing.bank_lanes):
            sum_bits = self._arithmetic.sum_bits(packing.bank_symbols[index])
            seamless = program.seamless and index == program.source[-1]
            bank = Bank(lanes, term.width, sum_bits, seamless, self._forms[index])
            m.submodules[f"bank{index}"] = bank
            add, swap = controls["add"][index], controls["swap"][index]
            m.d.comb += [
                bank.step.eq(step),
                bank.clear.eq(clear),
                bank.fresh.eq(fresh),
                bank.flip.eq(controls[f"flip{index}"]),
                bank.term_re.eq(Mux(add, Mux(swap, q, i), 0)),
                bank.term_im.eq(Mux(add, Mux(swap, minus_i, q), 0)),
            ]
            banks.append(bank)
        return banks

    def _read_out(
        self, m: Module, banks: list[Bank], controls: Controls, valid: Value, first: Value
    ) -> None:
        source = delayed(m, controls["source"], "read_source")
        chosen = [
            delayed(m, source == index, f"read_bank{index}") if len(banks) > 1 else Const(1)
            for index in range(len(banks))
        ]
        stages = 3 + _combines(self._program)
        restart = delayed(m, first, "restart", stages)
        negate = delayed(m, controls["negate"], "read_negate", 3)
        shared = bool(self._program.packing.prefix)
        keep = delayed(m, valid & controls["prefix"], "read_prefix", 3) if shared else Const(0)
        m.d.comb += [
            self.sums.valid.eq(
                delayed(m, valid & controls["word"], "read_word", stages, reset=True)
            ),
            self.sums.restart.eq(restart),
        ]

        for part in ("re", "im"):
            output = getattr(self.sums, part)
            taps = [
                Mux(on, getattr(b, f"sum_{part}"), 0) for on, b in zip(chosen, banks, strict=True)
            ]
            total = delayed(m, any_of(taps), f"read_{part}")
            if _combines(self._program):
                combined = Signal(output.shape(), name=f"combined_{part}")
                sign = negate.as_signed()
                if shared:
                    prefix = data(output.shape(), f"prefix_{part}")
                    m.d.comb += combined.eq(add_with_carry(prefix, total ^ sign, negate))
                    with m.If(restart):
                        m.d.sync += prefix.eq(0)
                    with m.Elif(keep):
                        m.d.sync += prefix.eq(combined)
                else:
                    m.d.comb += combined.eq((total + sign) ^ sign)
                total = delayed(m, combined, f"word_{part}")
            m.d.comb += output.eq(total)
