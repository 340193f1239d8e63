"""Small pieces that the components share."""

from collections.abc import Mapping
from functools import reduce
from operator import or_

import numpy as np
from amaranth.hdl import Cat, Const, Elaboratable, Module, Mux, Shape, Signal, Value
from amaranth.lib.memory import Memory
from numpy.typing import ArrayLike

from plh.bit_true.formats import Format

Attributes = dict[str, int | str]

# Each hint is spelt for Yosys or Vivado, then for Quartus, then for Synplify and Lattice's LSE.
NEVER_COLLIDES: Attributes = {
    "no_rw_check": 1,
    "ramstyle": "no_rw_check",
    "syn_ramstyle": "no_rw_check",
}
"""For a RAM whose reads never depend on a write in the same clock: it needs no bypass logic."""
BLOCK_RAM: Attributes = NEVER_COLLIDES | {
    "ram_style": "block",
    "ramstyle": "M10K, no_rw_check",
    "syn_ramstyle": "block_ram, no_rw_check",
}
"""The same, for a RAM that must not be built of look-up tables."""
BLOCK_ROM: Attributes = {"rom_style": "block", "romstyle": "M10K", "syn_romstyle": "block_rom"}
TABLE_CLOCKS = 2
"""A block RAM's output is slow, so a register follows it."""
LOGIC_INDEX_BITS = 6
"""A smooth function of so many bits takes about 30 iCE40 cells, an eighth of the cells that the
device has for each RAM block. Each further bit doubles that."""


class Part(Elaboratable):
    """Logic that needs a submodule for its enable or reset. The Verilog opens it with `summary`."""

    def __init__(self, module: Module, summary: str) -> None:
        self._module = module
        self.__doc__ = summary

    def elaborate(self, platform: object) -> Module:
        return self._module


def shape_of(number: Format) -> Shape:
    return Shape(number.bits, number.signed)


def data(shape: Shape | int | range, name: str) -> Signal:
    """A datapath register. It needs no reset, because a valid flag says when it counts."""
    return Signal(shape, name=name, reset_less=True)


def select(values: list[Value], number: Value) -> Value:
    """The value with this number, by a tree of choices on the number's bits."""
    if len(values) == 1:
        return values[0]
    bit = (len(values) - 1).bit_length() - 1
    return Mux(number[bit], select(values[1 << bit :], number), select(values[: 1 << bit], number))


def named(m: Module, value: Value, name: str) -> Signal:
    """The value on a wire of its own, where a waveform viewer finds it."""
    wire = Signal(value.shape(), name=name)
    m.d.comb += wire.eq(value)
    return wire


def delayed(m: Module, value: Value, name: str, clocks: int = 1, reset: bool = False) -> Value:
    """The value so many clocks later. Flags that start something want `reset`."""
    if isinstance(value, Const):
        return value
    for clock in range(1, clocks + 1):
        suffix = f"_d{clock}" if clocks > 1 else ""
        register = Signal(value.shape(), name=name + suffix, reset_less=not reset)
        m.d.sync += register.eq(value)
        value = register
    return value


def any_of(values: list[Value]) -> Value:
    """The bitwise OR, as a balanced tree."""
    while len(values) > 1:
        values = [reduce(or_, values[first : first + 2]) for first in range(0, len(values), 2)]
    return values[0]


def word_rank(m: Module, words: int, valid: Value, restart: Value) -> Value:
    """The rank of the word that `valid` announces."""
    rank = data(range(words), "rank")
    with m.If(restart):
        m.d.sync += rank.eq(0)
    with m.Elif(valid):
        m.d.sync += rank.eq(rank + 1)
    return rank


def look_up(m: Module, name: str, entries: ArrayLike, bits: int, index: Value) -> Value:
    """The entry of a `table`, `TABLE_CLOCKS` later and straight from a register."""
    return delayed(m, table(m, f"{name}_table", entries, bits, index), name, TABLE_CLOCKS - 1)


def function_clocks(index_bits: int) -> int:
    return 1 if index_bits <= LOGIC_INDEX_BITS else TABLE_CLOCKS


def function_of(m: Module, name: str, entries: ArrayLike, bits: int, index: Value) -> Value:
    """As `look_up`, but `function_clocks` later, since a small table is built of logic."""
    if len(index) > LOGIC_INDEX_BITS:
        return look_up(m, name, entries, bits, index)
    columns = np.asarray(entries) >> np.arange(bits)[:, None] & 1
    truth_tables = (Const.cast(Cat(Const(int(bit), 1) for bit in column)) for column in columns)
    # On a wire of its own a shift keeps its width, so that no linter sees it cut short.
    shifted = [named(m, truth >> index, f"{name}_bit{n}") for n, truth in enumerate(truth_tables)]
    return delayed(m, Cat(wire[0] for wire in shifted), name)


def table(m: Module, name: str, entries: ArrayLike, bits: int, index: Value) -> Value:
    """The entry, unsigned and of up to 16 bits, one clock later from a block RAM."""
    # Yosys 0.71 corrupts an iCE40 block that has unused bits, so repeats fill the word.
    repeats = sum(1 << place for place in range(0, 16, bits))
    values = [entry * repeats & 0xFFFF for entry in np.asarray(entries).tolist()]
    m.submodules[name] = memory = Memory(shape=16, depth=len(values), init=values, attrs=BLOCK_ROM)
    port = memory.read_port()
    m.d.comb += port.addr.eq(index)
    return port.data[:bits]


def add_with_carry(left: Value, right: Value, carry: Value) -> Value:
    """left + right + carry on one carry chain; synthesis would build two adders for that sum."""
    low_left, low_right = Cat(1, left), Cat(carry, right)
    if left.shape().signed:
        low_left, low_right = low_left.as_signed(), low_right.as_signed()
    return (low_left + low_right)[1:]


def rom(
    m: Module, name: str, fields: Mapping[str, ArrayLike], address: Value, enable: Value = 1
) -> dict[str, Value]:
    """Named fields one clock after their address. Constant and repeated bits are not stored.

    A field is a column of unsigned integers, or a matrix of bits with the lowest first.
    """
    bits = {field: bit_columns(np.asarray(values)) for field, values in fields.items()}
    varying = {c.tobytes(): c for columns in bits.values() for c in columns if c.min() != c.max()}
    stored: dict[bytes, Value] = {}
    if varying:
        rows = np.packbits(np.array(list(varying.values())).T, axis=1, bitorder="little")
        words = [int.from_bytes(row.tobytes(), "little") for row in rows]
        m.submodules[name] = memory = Memory(
            shape=len(varying), depth=max(2, len(words)), init=words
        )
        port = memory.read_port()
        m.d.comb += [port.addr.eq(address), port.en.eq(enable)]
        stored = dict(zip(varying, port.data, strict=True))

    def read(columns: np.ndarray) -> Value:
        parts = Cat(stored.get(column.tobytes(), Const(int(column[0]), 1)) for column in columns)
        return parts if any(c.tobytes() in stored for c in columns) else Const.cast(parts)

    return {field: read(columns) for field, columns in bits.items()}


def bit_columns(values: np.ndarray) -> np.ndarray:
    """A row for each bit of a field, the lowest first."""
    if values.ndim == 2:
        return values.T.astype(np.uint8)
    width = max(1, int(values.max()).bit_length())
    return (values.astype(np.int64) >> np.arange(width)[:, None] & 1).astype(np.uint8)
