import pytest

from faults import override
from plh_hdl import CoreConfig, generate_verilog
from plh_hdl.proof import PROPERTIES, prove
from small_codes import SEAMLESS, code_of

TINY = code_of("012", "03")
CONTROL = [name for name in PROPERTIES if name != "in_order"]


def test_every_property_holds_for_ever():
    assert prove(CoreConfig(TINY, input_bits=3)) == dict.fromkeys(PROPERTIES, "proved")


@pytest.mark.parametrize(
    ("code", "lanes"), [(SEAMLESS, 2), (code_of("0101", "0123", "0112"), 1)], ids=["all", "replay"]
)
def test_the_control_logic_holds_back_to_back_and_in_several_passes(code, lanes):
    config = CoreConfig(code, input_bits=3, lanes=lanes)
    assert config.program.seamless or config.program.replays
    assert prove(config, CONTROL) == dict.fromkeys(CONTROL, "proved")


@pytest.mark.parametrize(
    ("broken", "signal", "value"),
    [
        ("reset_clears", "m_axis_tvalid", "1'b1"),
        ("offer_stands", "send", "decided"),
        ("no_extra_result", "whole", "window_ends"),
        ("no_lost_result", "s_axis_tready", "1'b1"),
        ("result_comes", "m_axis_tvalid", "sound & m_axis_tready"),
        ("input_resumes", "taken", "1'b0"),
        ("in_order", "send", "1'b1"),
    ],
)
def test_a_broken_core_fails(broken, signal, value):
    config = CoreConfig(TINY, input_bits=3)
    text = override(generate_verilog(config), signal, value)
    assert prove(config, [broken], text) == {broken: "broken"}
