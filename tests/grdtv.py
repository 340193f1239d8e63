"""The frames that GNU Radio's gr-dtv transmitted, which anchor our reading of the standard."""

import csv

import numpy as np

FULL_SCALE = 8192


def transmitted_frames(recordings):
    """Each whole frame of grdtv_vcm at unit power, by its PLS value."""
    parts = np.fromfile(recordings / "grdtv_vcm.sigmf-data", "<i2")
    symbols = parts.astype(float).view(complex) / FULL_SCALE
    with (recordings / "expected.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["recording"] == "grdtv_vcm"]
    frames = np.split(symbols, [int(row["start"]) for row in rows[1:]])
    return {int(row["pls"]): frame for row, frame in zip(rows, frames, strict=True)}
