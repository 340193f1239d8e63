import pytest

from faults import override
from plh_hdl import CoreConfig, generate_verilog
from plh_sim.cosim.soak import soak
from small_codes import COSETS

CONFIG = CoreConfig(COSETS, lanes="transform", dma=True)


def test_a_short_soak_is_clean_and_has_gaps_and_stalls():
    report = soak(CONFIG, 21_000)
    assert (report.windows, report.mismatches) == (21_000, 0)
    assert report.gaps > report.windows and report.stalls > report.windows


@pytest.mark.parametrize(
    ("signal", "value"),
    [("send", "decided | rst"), ("s_axis_tready", "1'b1")],
    ids=["a result is overwritten in a stall", "a window is lost"],
)
def test_the_soak_catches_a_fault_that_needs_a_wait(signal, value):
    assert soak(CONFIG, 2000, verilog=override(generate_verilog(CONFIG), signal, value)).mismatches
