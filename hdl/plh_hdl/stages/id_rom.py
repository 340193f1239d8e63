"""A ROM addressed by a word's id."""

from collections.abc import Mapping

import numpy as np
from amaranth.hdl import Cat, Module, Value
from numpy.typing import ArrayLike, NDArray

from plh_hdl.stages.blocks import rom

ID_BITS = 16


def address_bits(ids: NDArray[np.int64]) -> list[int]:
    """The few bits that tell these ids apart."""
    mask = (1 << ID_BITS) - 1
    for bit in reversed(range(ID_BITS)):
        if len(np.unique(ids & mask & ~(1 << bit))) == len(ids):
            mask &= ~(1 << bit)
    return [bit for bit in range(ID_BITS) if mask >> bit & 1]


def addresses(ids: NDArray[np.int64], bits: list[int]) -> NDArray[np.int64]:
    """Each id's address, which is those bits of it."""
    return (ids[:, None] >> np.array(bits, np.int64) & 1) @ (1 << np.arange(len(bits)))


def id_rom(
    m: Module,
    name: str,
    ids: NDArray[np.int64],
    fields: Mapping[str, ArrayLike],
    word_id: Value,
    enable: Value = 1,
) -> dict[str, Value]:
    """A word's fields one clock after its id. Any other id gives some word's fields.

    Only the bits that tell the ids apart form the address, so sparse ids cost little.
    """
    bits = address_bits(ids)
    words = np.zeros(1 << len(bits), np.int64)
    words[addresses(ids, bits)] = np.arange(len(ids))
    columns = {field: np.asarray(values)[words] for field, values in fields.items()}
    return rom(m, name, columns, Cat(word_id[bit] for bit in bits), enable)
