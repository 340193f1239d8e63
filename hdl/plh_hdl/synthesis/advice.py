"""The options that would shrink whichever resource a design ran out of."""

from collections.abc import Iterator

from amaranth.hdl import Fragment, Shape
from amaranth.lib.memory import Memory

from plh.codes.codebook import NORMALISED, STRATEGY1
from plh_hdl.gateware.config import CoreConfig, flag

_FEW_BITS = 6
"""The narrowest input that costs only about 0.01 dB."""
_FULLEST = 0.7
"""The part of a device's cells to aim at, since a fuller one may not place."""
_BLOCK_BITS, _BLOCK_WIDTHS = 4096, (2, 4, 8, 16)


def fewer_cells(config: CoreConfig, share: float) -> list[str]:
    """`share` is the device's cells over those that the design needs."""
    if not config.decodes:
        return []
    cures = [flag(config.saving_option)] if config.saving_option else []
    # A decoder with an arithmetic of its own is an inner one, with the fewest lanes that keep up.
    if (
        config.plan.arithmetic is config.arithmetic
        and not config.cosets
        and config.accumulators > 1
    ):
        room = _FULLEST * share * config.program.packing.area
        lanes = config.accumulators // 2
        while lanes > 1 and config.changed(lanes=lanes).program.packing.area > room:
            lanes //= 2
        cures.append(f"--lanes {lanes}")
    if _can_use_strategy1(config):
        cures.append(f"--metric {STRATEGY1}")
    if (bits := config.arithmetic.input_bits) > 3:
        cures.append(f"--input-bits {min(bits - 1, _FEW_BITS)}")
    return cures


def fewer_ram_blocks(config: CoreConfig, share: float) -> list[str]:
    """`share` is the device's RAM blocks over those that the design needs.

    More lanes need a shorter program and a shorter buffer, so they usually save RAM.
    """
    if not config.decodes:
        return []
    now, cures = _ram_blocks(config), []
    more = (config.lanes << doublings for doublings in range(1, 6))
    choices = ["transform", *(lanes for lanes in more if lanes < len(config.code))]
    blocks = {lanes: _ram_blocks(config.changed(lanes=lanes)) for lanes in choices}
    best = min(blocks, key=lambda lanes: max(blocks[lanes], share * now))
    if blocks[best] < now:
        cures.append(f"--lanes {best}")
    if _can_use_strategy1(config):
        cures.append(f"--metric {STRATEGY1}")
    for bits in range(config.arithmetic.input_bits - 1, 2, -1):
        if _ram_blocks(_narrowed(config, bits)) < now:
            return [*cures, f"--input-bits {bits}"]
    return cures


def _can_use_strategy1(config: CoreConfig) -> bool:
    """It is the smaller metric, but words that were designed for the other fail under it."""
    return config.arithmetic.metric_name == NORMALISED and config.code.metric == STRATEGY1


def _narrowed(config: CoreConfig, bits: int) -> CoreConfig:
    narrow = config.arithmetic.with_width("input", bits)
    return config.changed(code=narrow, lanes=config.lanes_option)


def _ram_blocks(config: CoreConfig) -> int:
    """An estimate in the iCE40's blocks, which also ranks the options for larger blocks."""
    memories = _memories(Fragment.get(config.component(config), None))
    return sum(
        min(-(-bits // width) * -(-depth * width // _BLOCK_BITS) for width in _BLOCK_WIDTHS)
        for depth, bits in memories
    )


def _memories(fragment: Fragment) -> Iterator[tuple[int, int]]:
    """Each memory's depth and width."""
    for origin in fragment.origins or ():
        if isinstance(origin, Memory):
            yield origin.depth, Shape.cast(origin.shape).width
    for part, *_ in fragment.subfragments:
        yield from _memories(part)
