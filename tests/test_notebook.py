"""The example notebook runs from top to bottom, and shows what its text says."""

import json
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

NOTEBOOK = Path(__file__).parents[1] / "examples" / "fixed_against_float.ipynb"


def test_the_notebook_compares_fixed_point_with_float():
    plt.switch_backend("agg")
    names = {}
    for cell in json.loads(NOTEBOOK.read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    plt.close(names["figure"])

    assert len(names["axes"].containers) == len(names["decoders"])
    golden, eight, four, three = names["gaps"]
    assert golden.gap_db == pytest.approx(-2.06, abs=0.1)
    assert abs(eight.loss_db) < 0.05
    assert eight.loss_db < four.loss_db < three.loss_db
    assert names["best"].loss_high_db <= 0.2
    assert names["best"].cells < 0.8 * names["designs"][0].cells
    assert names["best"].precision in names["verilog"]
