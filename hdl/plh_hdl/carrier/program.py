"""The processor's instructions, and the layout of a program in its two memories."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum, auto
from typing import NamedTuple

from plh.carrier.words import TURN

ADDRESS_BITS = 12
LONG_SHIFT = 4
_SETTLING = 2
"""The instructions between an operand's fetch and its use."""


class Op(IntEnum):
    """Each acts on the accumulator. An operand is a word of the data memory."""

    WAIT = 0
    LOAD = auto()
    ADD = auto()
    SUBTRACT = auto()
    AND = auto()
    TIMES = auto()
    SCALE = auto()
    HALVE = auto()
    SHIFT = auto()
    """Right, by `LONG_SHIFT`."""
    CLEAR_IF_NEGATIVE = auto()
    CLEAR_UNLESS_NEGATIVE = auto()
    LOOK_UP = auto()
    """Loads the word whose address is in the accumulator."""
    INPUT = auto()
    STORE = auto()
    OUTPUT = auto()
    JUMP = auto()
    JUMP_IF_NEGATIVE = auto()
    JUMP_UNLESS_NEGATIVE = auto()
    JUMP_IF_ZERO = auto()
    JUMP_UNLESS_ZERO = auto()


_READS = {Op.LOAD, Op.ADD, Op.SUBTRACT, Op.AND, Op.TIMES, Op.SCALE}


class Label:
    """A place in the program."""


class Instruction(NamedTuple):
    op: Op
    address: int | Label = 0

    @property
    def keeps_accumulator(self) -> bool:
        return self.op == Op.WAIT or self.op >= Op.STORE


@dataclass
class Program:
    lines: list[Instruction | Label] = field(default_factory=list)
    data: list[int] = field(default_factory=list)
    """The data memory at power-up: variables, constants and tables."""
    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    """The ports' names, by address."""
    _tables: dict[tuple[int, ...], int] = field(default_factory=dict)
    _in_accumulator: set[int] = field(default_factory=set)

    def variable(self) -> int:
        self.data.append(0)
        return len(self.data) - 1

    def table(self, *values: int) -> int:
        """The address of these constants."""
        if values not in self._tables:
            self._tables[values] = len(self.data)
            self.data += [value % TURN for value in values]
        return self._tables[values]

    def mark(self, label: Label) -> None:
        if self.lines[-1:] == [Instruction(Op.JUMP, label)]:
            self.lines.pop()
        if any(line.address is label for line in self.lines if isinstance(line, Instruction)):
            self._in_accumulator = set()
        self.lines.append(label)

    def mark_loop(self) -> Label:
        """A label that later instructions jump back to."""
        self._in_accumulator = set()
        self.lines.append(label := Label())
        return label

    def add(self, op: Op, address: int | Label = 0) -> None:
        """Leaves out a load of what the accumulator already holds."""
        line = Instruction(op, address)
        if op == Op.LOAD and address in self._in_accumulator:
            return
        if not line.keeps_accumulator:
            self._in_accumulator = set()
        if op in (Op.LOAD, Op.STORE) and isinstance(address, int):
            self._in_accumulator.add(address)
        self.lines.append(line)

    def words(self) -> list[int]:
        """The program memory, with the waits that the processor's pipeline needs."""
        placed: list[Instruction] = []
        places: dict[Label, int] = {}
        for line in self._with_fewer_jumps():
            if isinstance(line, Label):
                places[line] = len(placed)
                continue
            while any(_must_wait(line, earlier) for earlier in placed[-_SETTLING:]):
                placed.append(Instruction(Op.WAIT))
            placed.append(line)
        if max(len(placed), len(self.data)) > 1 << ADDRESS_BITS:
            raise OverflowError(
                f"{len(placed)} instructions and {len(self.data)} words are too many"
            )
        return [
            op << ADDRESS_BITS | (places[address] if isinstance(address, Label) else address)
            for op, address in placed
        ]

    def _with_fewer_jumps(self) -> Iterator[Instruction | Label]:
        """A jump to a jump, or to an output and then a jump, is replaced by those."""
        instructions: list[Instruction] = []
        places: dict[int | Label, int] = {}
        for line in self.lines:
            if isinstance(line, Label):
                places[line] = len(instructions)
            else:
                instructions.append(line)
        for line in self.lines:
            while isinstance(line, Instruction) and isinstance(line.address, Label):
                first, *second = instructions[places[line.address] :][:2]
                if first.op == Op.JUMP:
                    line = Instruction(line.op, first.address)
                elif (line.op, first.op, second[0].op) == (Op.JUMP, Op.OUTPUT, Op.JUMP):
                    yield first
                    line = second[0]
                else:
                    break
            yield line


def _must_wait(line: Instruction, earlier: Instruction) -> bool:
    if line.op == Op.LOOK_UP:
        return not earlier.keeps_accumulator
    return line.op in _READS and earlier == (Op.STORE, line.address)
