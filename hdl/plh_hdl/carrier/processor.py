"""A small processor with one accumulator, which runs the tracker."""

from collections.abc import Callable

from amaranth.hdl import Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from plh.carrier.words import FACTOR_BITS, FRACTION_BITS, WORD_BITS
from plh_hdl.carrier.program import ADDRESS_BITS, LONG_SHIFT, Op, Program
from plh_hdl.stages.blocks import BLOCK_RAM, BLOCK_ROM, add_with_carry, data, delayed, select

_WORD = signed(WORD_BITS)
Executes = Callable[..., Value]


class Processor(wiring.Component):
    """Runs an instruction a clock, in four steps: fetch, address, read and execute.

    A jump that is taken costs three clocks more. The program itself waits for its operands.

    inputs: in, one for each that the program reads.
    written: out, one for each that it writes: high for a clock.
    value: out, what is written.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        super().__init__(
            {
                "inputs": In(wiring.Signature({name: Out(_WORD) for name in program.inputs})),
                "written": Out(wiring.Signature({name: Out(1) for name in program.outputs})),
                "value": Out(_WORD),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        program, accumulator = self._program, data(_WORD, "accumulator")
        jumps = Signal()
        fetched_op, fetched_address, counter = self._fetch(m)

        m.submodules.data_ram = ram = Memory(
            shape=WORD_BITS, depth=len(program.data), init=program.data, attrs=BLOCK_RAM
        )
        read, write = ram.read_port(), ram.write_port()
        m.d.comb += read.addr.eq(Mux(fetched_op == Op.LOOK_UP, accumulator, fetched_address))
        read_op = Signal(len(fetched_op))
        read_address = delayed(m, fetched_address, "read_address")
        is_stale = Signal(init=1)  # what was fetched just after a jump or a reset
        m.d.sync += [is_stale.eq(jumps), read_op.eq(Mux(jumps | is_stale, Op.WAIT, fetched_op))]

        def executes(*ops: Op) -> Value:
            flag = Signal(name=f"executes_{ops[0].name.lower()}")
            m.d.sync += flag.eq(read_op.matches(*ops) & ~jumps)
            return flag

        operand, address = data(_WORD, "operand"), delayed(m, read_address, "address")
        port = select([getattr(self.inputs, name) for name in program.inputs], read_address)
        m.d.sync += operand.eq(Mux(read_op == Op.INPUT, port, read.data))
        self._calculate(m, accumulator, operand, read_op, executes)

        negative, zero = accumulator[-1], accumulator == 0
        m.d.comb += jumps.eq(
            Mux(
                negative,
                executes(Op.JUMP_IF_NEGATIVE, Op.JUMP),
                executes(Op.JUMP_UNLESS_NEGATIVE, Op.JUMP),
            )
            | Mux(zero, executes(Op.JUMP_IF_ZERO), executes(Op.JUMP_UNLESS_ZERO))
        )
        m.d.sync += counter.eq(Mux(jumps, address, counter + 1))
        m.d.comb += [
            write.en.eq(executes(Op.STORE)),
            write.addr.eq(address),
            write.data.eq(accumulator),
            self.value.eq(delayed(m, accumulator, "output")),
        ]
        is_output, number = executes(Op.OUTPUT), address[: (len(program.outputs) - 1).bit_length()]
        for own, name in enumerate(program.outputs):
            m.d.sync += getattr(self.written, name).eq(is_output & (number == own))
        return m

    def _fetch(self, m: Module) -> tuple[Value, Value, Signal]:
        words = self._program.words()
        m.submodules.program_rom = rom = Memory(
            shape=ADDRESS_BITS + max(Op).bit_length(), depth=len(words), init=words, attrs=BLOCK_ROM
        )
        port, counter = rom.read_port(), Signal(range(len(words)), name="program_counter")
        m.d.comb += port.addr.eq(counter)
        return port.data[ADDRESS_BITS:], port.data[:ADDRESS_BITS], counter

    def _calculate(
        self, m: Module, accumulator: Signal, operand: Value, read_op: Value, executes: Executes
    ) -> None:
        def chosen(*ops: Op) -> Value:
            """As `executes`, but it may be high for an instruction that was jumped over."""
            return delayed(m, read_op.matches(*ops), f"is_{ops[0].name.lower()}")

        subtracts = chosen(Op.SUBTRACT)
        total = add_with_carry(accumulator, operand ^ subtracts.as_signed(), subtracts)
        product = Signal(2 * FACTOR_BITS)
        left, right = (word[:FACTOR_BITS].as_signed() for word in (accumulator, operand))
        m.d.comb += product.eq(left * right)
        shifted = Mux(chosen(Op.HALVE), accumulator >> 1, accumulator >> LONG_SHIFT)
        masked = Mux(chosen(Op.AND), accumulator & operand, operand)
        plain = Mux(chosen(Op.SHIFT, Op.HALVE), shifted, masked)
        quick = Mux(chosen(Op.ADD, Op.SUBTRACT), total, plain)
        scaled = Mux(chosen(Op.SCALE), product[FRACTION_BITS:], product[:WORD_BITS])
        result = Mux(chosen(Op.TIMES, Op.SCALE), scaled, quick)
        clears = (Op.CLEAR_IF_NEGATIVE, Op.CLEAR_UNLESS_NEGATIVE)
        changes = executes(*(op for op in Op if Op.WAIT < op < Op.STORE and op not in clears))
        with m.If(Mux(accumulator[-1], *map(executes, clears))):
            m.d.sync += accumulator.eq(0)
        with m.Elif(changes):
            m.d.sync += accumulator.eq(result)
