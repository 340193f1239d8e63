"""Play ten million windows through the compiled Verilog, and compare each result with the model's.

Usage: make soak, or python benchmarks/soak.py SEED. It exits 1 on any mismatch.
"""

import sys

from plh_hdl import CoreConfig
from plh_sim.cosim.soak import soak

# A core that takes more clocks for a window gets fewer windows.
RUNS = [
    (3_000_000, {"code": "paper"}),
    (1_500_000, {"code": "paper", "target": "ecp5", "input_bits": 12}),
    (1_500_000, {"code": "paper", "target": "xilinx7", "input_bits": 3}),
    (1_500_000, {"code": "paper", "metric": "normalised"}),
    (1_000_000, {"code": "short", "input_bits": 6, "dma": True}),
    (200_000, {"code": "paper", "lanes": 12, "input_bits": 16, "target": "ecp5"}),
    (1_000_000, {"code": "dvbs2x"}),
    (300_000, {"code": "dvbs2", "metric": "normalised", "input_bits": 5}),
]


def main(seed: int = 1) -> int:
    print("| Configuration | Windows | Clocks | Gaps | Stalls | Mismatches |")
    print("|---|---|---|---|---|---|")
    mismatches = 0
    for windows, options in RUNS:
        report = soak(CoreConfig(**options), windows, seed)
        counts = (report.windows, report.clocks, report.gaps, report.stalls, report.mismatches)
        name = ", ".join(f"{option} {value}" for option, value in options.items())
        print(f"| {name} | {' | '.join(f'{count:,}' for count in counts)} |", flush=True)
        mismatches += report.mismatches
    return int(mismatches > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
