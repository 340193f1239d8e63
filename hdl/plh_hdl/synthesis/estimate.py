"""A decoder's size from its widths, with no synthesis.

`benchmarks/size_estimate.py` fits the constants to synthesised designs, and gives the error.
"""

from typing import NamedTuple

from plh.bit_true.arithmetic import Arithmetic
from plh.codes.codebook import NORMALISED
from plh_hdl.gateware.config import CoreConfig
from plh_hdl.stages.blocks import LOGIC_INDEX_BITS
from plh_hdl.stages.energy import SQUARED_BITS
from plh_hdl.stages.scorer import scorer_latency

CELLS = {
    "fixed": 83.22,
    "lane bits": 0.89,
    "lanes": 6.74,
    "bank bits": 2.58,
    "butterfly bits": 6.22,
    "input bits": 12.04,
    "shifter bits": 1.8,
    "square bits": 1.48,
    "metric bits": 13.8,
    "table cells": 0.85,
    "clocks": 7.38,
    "energy bits": 9.46,
    "misfit bits": 11.98,
}
"""The iCE40 cells for each unit of what `parts` counts."""
SCALES = {
    "ice40-hx8k": (1.0, 1.0),
    "ecp5": (1.1, 1.34),
    "xilinx7": (0.81, 0.85),
    "ice40-up5k": (1.06, 0.99),
    "gowin": (1.92, 1.07),
    "cyclonev": (1.05, 0.66),
}
"""By target, its cells for each iCE40 cell: in the lanes' accumulators, and elsewhere."""
_BLOCKS = {"ice40": (4096, 16), "cyclonev": (10240, 40)}
_USUAL_BLOCK = (18432, 36)
"""A RAM block's bits and its widest word."""
_LOGIC_DEPTH = 64
"""A ROM this deep becomes logic, and so does a RAM on a family whose cells can store."""


class Estimate(NamedTuple):
    cells: int
    ram_blocks: int


def estimate_size(config: CoreConfig, arithmetic: Arithmetic | None = None) -> Estimate:
    """`arithmetic` stands in for the configuration's own, on the same lanes."""
    arithmetic = arithmetic or config.arithmetic
    cells = {name: CELLS[name] * count for name, count in parts(config, arithmetic).items()}
    lanes, elsewhere = SCALES[config.target]
    total = lanes * cells.pop("lane bits") + elsewhere * sum(cells.values())
    return Estimate(round(total), _ram_blocks(config, arithmetic))


def parts(config: CoreConfig, arithmetic: Arithmetic) -> dict[str, float]:
    """What the cells are nearly proportional to."""
    widths, bits = arithmetic.precision, arithmetic.input_bits
    banks: list[tuple[int, int]] = []
    if not config.cosets:
        packing = config.program.packing
        banks = list(zip(packing.bank_lanes, packing.bank_symbols, strict=True))
    stages = range(len(config.cosets.distances) if config.cosets else 0)
    magnitude = arithmetic.magnitude.bits
    # Each shift keeps only the bits that later shifts can still bring into the mantissa.
    shifts = range((magnitude - 1).bit_length())
    shifted = sum(min(magnitude, widths.mantissa + (1 << shift) - 1) for shift in shifts)
    small = [table for table in _tables(arithmetic) if table[0] <= LOGIC_INDEX_BITS]
    is_normalised = arithmetic.metric_name == NORMALISED
    return {
        "fixed": 1,
        "lane bits": sum(2 * lanes * arithmetic.sum_bits(symbols) for lanes, symbols in banks),
        "lanes": sum(lanes for lanes, _ in banks),
        "bank bits": len(banks) * arithmetic.sum.bits,
        "butterfly bits": sum(arithmetic.sum_bits(4 << stage) for stage in stages),
        "input bits": bits,
        "shifter bits": magnitude + shifted,
        "square bits": widths.square,
        "metric bits": arithmetic.metric.bits + widths.weight_fraction / 10,
        "table cells": sum(entry << max(0, index - 4) for index, entry in small),
        "clocks": scorer_latency(arithmetic),
        "energy bits": is_normalised * arithmetic.energy.bits,
        "misfit bits": is_normalised * arithmetic.misfit.bits,
    }


def _tables(arithmetic: Arithmetic) -> list[tuple[int, int]]:
    """The bits of each table's index, and of its entries."""
    widths = arithmetic.precision
    logarithm = widths.log_index, widths.log_fraction
    tables = [(widths.mantissa, widths.square)] * 2 + [logarithm]
    if arithmetic.metric_name == NORMALISED:
        squared = min(arithmetic.input_bits, SQUARED_BITS)
        index = SQUARED_BITS if widths.is_default else squared  # by default always in RAM
        tables += [(index, 2 * squared - 1)] * 2
        tables += [logarithm, (arithmetic.correction_bits + 1, arithmetic.correction.bits)]
    return tables


def _ram_blocks(config: CoreConfig, arithmetic: Arithmetic) -> int:
    code, family = arithmetic.code, config.target.partition("-")[0]
    rams = [(len(code), 2 * arithmetic.sum.bits)]
    if arithmetic.metric_name == NORMALISED:
        rams.append((code.max_length, arithmetic.log_energy.bits))
    if cosets := config.cosets:
        rams.append((cosets.span, 2 * arithmetic.input_bits))
        rams += [(distance, 16) for distance in cosets.distances if distance >= 8]
        program = cosets.steps, 8
    else:
        rams += [(code.max_length, 2 * arithmetic.input_bits)] * config.program.replays
        banks = config.program.packing.bank_lanes
        program = config.program.steps, sum(banks) + len(banks) + 2
    memories = [ram for ram in rams if family in _BLOCKS or ram[0] > _LOGIC_DEPTH]
    memories += [program] * (program[0] > _LOGIC_DEPTH)
    memories += [(1 << index, 16) for index, _ in _tables(arithmetic) if index > LOGIC_INDEX_BITS]
    size, widest = _BLOCKS.get(family, _USUAL_BLOCK)
    return sum(max(-(-bits // widest), -(-depth * bits // size)) for depth, bits in memories)
