"""Fit the constants of plh_hdl/synthesis/estimate.py to the designs in synthesised.csv.

With --synthesise it first measures each design again, which takes about ten minutes.
"""

import csv
import sys
from pathlib import Path

import numpy as np
from scipy.optimize import nnls

from plh import Arithmetic
from plh_hdl import CoreConfig
from plh_hdl.synthesis import estimate
from plh_hdl.synthesis.flow import synthesised_size
from plh_sim.export import to_csv

DESIGNS = Path(__file__).with_name("synthesised.csv")
FITTED = "ice40-hx8k"


def config_of(row: dict[str, str]) -> CoreConfig:
    widths = int(row["input_bits"]), row["metric"], row["precision"]
    lanes = int(row["lanes"]) if row["lanes"].isdigit() else "transform"
    return CoreConfig(Arithmetic(row["code"], None, *widths), lanes=lanes, target=row["target"])


def main() -> None:
    rows = list(csv.DictReader(DESIGNS.read_text().splitlines()))
    configs = [config_of(row) for row in rows]
    if "--synthesise" in sys.argv:
        for row, size in zip(rows, map(synthesised_size, configs), strict=True):
            row.update(cells=size.luts, ram_blocks=size.brams)
        DESIGNS.write_text(to_csv(rows))

    parts = [estimate.parts(config, config.arithmetic) for config in configs]
    counts = np.array([list(one.values()) for one in parts])
    cells = np.array([float(row["cells"]) for row in rows])
    targets = np.array([row["target"] for row in rows])
    shares = counts / cells[:, None]  # so that the relative error is least
    weights = nnls(shares[targets == FITTED], np.ones(np.sum(targets == FITTED)))[0]
    estimate.CELLS.update(zip(parts[0], weights.round(2).tolist(), strict=True))
    in_lanes = estimate.CELLS["lane bits"] * np.array([one["lane bits"] for one in parts]) / cells
    both = np.array([in_lanes, shares @ weights - in_lanes]).T
    for target in dict.fromkeys(targets.tolist()):
        scales = nnls(both[targets == target], np.ones(np.sum(targets == target)))[0]
        estimate.SCALES[target] = tuple(scales.round(2).tolist())
    print(f"CELLS = {estimate.CELLS}\nSCALES = {estimate.SCALES}")

    for row, config in zip(rows, configs, strict=True):
        guess = estimate.estimate_size(config)
        error = guess.cells / float(row["cells"]) - 1
        print(*row.values(), f"{error:+.1%} {guess.ram_blocks - int(row['ram_blocks']):+} RAM")


if __name__ == "__main__":
    main()
