"""A ROM that builds its regular columns as logic, which often spares a whole RAM block."""

from collections.abc import Mapping

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Value
from numpy.typing import ArrayLike, NDArray

from plh_hdl.stages.blocks import bit_columns, data, rom

_LUT_INPUTS = 4
_UNUSED = -1


def patterned_rom(
    m: Module, name: str, fields: Mapping[str, ArrayLike], address: Value, enable: Value = 1
) -> dict[str, Value]:
    """As `rom`, but a bit that depends on few address bits is a look-up table and a register."""
    columns = {field: bit_columns(np.asarray(values)) for field, values in fields.items()}
    built: dict[bytes, Value] = {}
    irregular: dict[bytes, NDArray] = {}
    for field, bits in columns.items():
        for place, column in enumerate(bits):
            key = column.tobytes()
            inputs, entries = _dependence(column)
            if not inputs:
                built[key] = Const(int(column[0]), 1)
            elif len(inputs) > _LUT_INPUTS:
                irregular[key] = column
            elif key not in built:
                built[key] = register = data(1, f"{name}_{field}{place}")
                with m.If(enable):
                    m.d.sync += register.eq(_select(entries, [address[bit] for bit in inputs]))
    if irregular:
        stored = rom(m, name, {"bits": np.array(list(irregular.values())).T}, address, enable)
        built |= dict(zip(irregular, stored["bits"], strict=True))

    def read(bits: NDArray) -> Value:
        parts = [built[column.tobytes()] for column in bits]
        constant = all(isinstance(part, Const) for part in parts)
        return Const.cast(Cat(parts)) if constant else Cat(parts)

    return {field: read(bits) for field, bits in columns.items()}


def _dependence(column: NDArray) -> tuple[list[int], NDArray]:
    """The address bits that matter, highest first, and the entries with an axis for each."""
    bits = (len(column) - 1).bit_length()
    entries = np.full(1 << bits, _UNUSED, np.int8)
    entries[: len(column)] = column
    entries = entries.reshape((2,) * bits)
    inputs: list[int] = []
    for bit in reversed(range(bits)):
        low, high = np.moveaxis(entries, len(inputs), 0)
        if ((low == high) | (low == _UNUSED) | (high == _UNUSED)).all():
            entries = np.maximum(low, high)
        else:
            inputs.append(bit)
    return inputs, entries


def _select(entries: NDArray, inputs: list[Value]) -> Value:
    ones = entries == 1
    if ones.all() or not ones.any():
        return Const(int(ones.all()), 1)
    if len(inputs) == 1:
        return inputs[0] if ones[1] else ~inputs[0]
    return Mux(inputs[0], _select(entries[1], inputs[1:]), _select(entries[0], inputs[1:]))
