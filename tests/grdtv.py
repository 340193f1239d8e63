"""The frames that GNU Radio's gr-dtv transmitted, which anchor our reading of the standard."""

import csv

import numpy as np

FULL_SCALE = 8192


def expected_headers(recordings, name):
    """The start, the PLS value and the inversion of each header that a recording holds."""
    with (recordings / "expected.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["recording"] == name]
    assert rows
    return [(int(row["start"]), int(row["pls"]), row["inverted"] == "1") for row in rows]


def transmitted_frames(recordings):
    """Each whole frame of grdtv_vcm at unit power, by its PLS value."""
    parts = np.fromfile(recordings / "grdtv_vcm.sigmf-data", "<i2")
    symbols = parts.astype(float).view(complex) / FULL_SCALE
    starts, values, _ = zip(*expected_headers(recordings, "grdtv_vcm"), strict=True)
    return dict(zip(values, np.split(symbols, starts[1:]), strict=True))
