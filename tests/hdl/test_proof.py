import pytest

from faults import override
from plh import PlhError
from plh_hdl import CoreConfig, generate_verilog
from plh_hdl.gateware.decoder_config import PROPERTIES
from plh_hdl.proof import prove
from small_codes import MIXED, SEAMLESS, code_of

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
        ("quiet_in_reset", "s_axis_tready", "sound | ~aresetn"),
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


@pytest.mark.parametrize(
    ("core", "code"),
    [
        ("encoder", "paper"),
        ("deframer", "paper"),
        ("receiver", "dvbs2x"),
        ("transmitter", "dvbs2x"),
    ],
)
def test_the_other_cores_keep_the_stream_rules(core, code):
    config = CoreConfig(code, core=core)
    assert prove(config) == dict.fromkeys(config.proof.properties, "proved")


ALWAYS_OFFERS = "m_axis_tvalid", "1'b1"
CHANGES_ITS_OFFER = "m_axis_tdata", "sound ^ m_axis_tready"
ENDS_EVERY_BEAT = "m_axis_tlast", "1'b1"


@pytest.mark.parametrize(
    ("core", "fault", "broken"),
    [
        ("encoder", ALWAYS_OFFERS, "quiet_in_reset reset_clears no_extra_word"),
        ("encoder", CHANGES_ITS_OFFER, "offer_stands"),
        ("encoder", ENDS_EVERY_BEAT, "first_follows_last"),
        ("encoder", ("s_axis_tready", "1'b0"), "input_resumes"),
        ("deframer", ALWAYS_OFFERS, "quiet_in_reset reset_clears"),
        ("deframer", CHANGES_ITS_OFFER, "offer_stands"),
        ("deframer", ENDS_EVERY_BEAT, "first_follows_last"),
        ("receiver", ("m_axis_frame_tvalid", "1'b1"), "quiet_in_reset reset_clears"),
        ("receiver", ("m_axis_frame_tdata", "sound ^ m_axis_frame_tready"), "offer_stands"),
        ("receiver", CHANGES_ITS_OFFER, "offer_stands"),
        ("receiver", ENDS_EVERY_BEAT, "first_follows_last"),
        ("transmitter", ALWAYS_OFFERS, "quiet_in_reset reset_clears"),
        ("transmitter", CHANGES_ITS_OFFER, "offer_stands"),
        ("transmitter", ENDS_EVERY_BEAT, "first_follows_last"),
    ],
)
def test_each_of_their_proofs_fails_on_a_broken_core(core, fault, broken):
    config = CoreConfig("dvbs2x" if core in ("receiver", "transmitter") else MIXED, core=core)
    text = override(generate_verilog(config), *fault)
    assert prove(config, broken.split(), text) == dict.fromkeys(broken.split(), "broken")


def test_a_property_of_another_core_is_refused():
    with pytest.raises(PlhError, match="the encoder has no property 'in_order'; give quiet_in"):
        prove(CoreConfig(MIXED, core="encoder"), ["in_order"])
