"""The receiver's Verilog under cocotb."""

import json

import pytest

from faults import override
from plh import write_codebook
from plh_hdl import CoreConfig, generate_verilog
from plh_sim.cosim.check import cosimulate
from plh_sim.cosim.receiver_cases import ReceiverCases
from receiver_codes import BRISK


def test_the_standard_receiver_passes(plh_command):
    report = plh_command("cosim", "--core", "receiver", "--code", "dvbs2x", "--json").json
    assert report["mismatches"] == 0
    assert len(report["scenarios"]) == 6 and all(case["headers"] for case in report["scenarios"])


def test_one_wrong_payload_bit_is_caught_and_exits_1(plh_command, tmp_path):
    write_codebook(BRISK, tmp_path / "code.json")
    sound = generate_verilog(CoreConfig(BRISK, core="receiver"))
    (tmp_path / "core.v").write_text(override(sound, "m_axis_tdata", "sound ^ m_axis_tlast"))
    files = ("--code", tmp_path / "code.json", "--verilog", tmp_path / "core.v")
    outcome = plh_command("cosim", "--core", "receiver", *files, "--json")
    assert outcome.status == 1 and json.loads(outcome.out)["mismatches"] > 0
    assert "first mismatch" in outcome.err


@pytest.mark.parametrize(
    ("signal", "value", "complaint"),
    [
        (None, None, None),
        ("m_axis_frame_tdata", "sound ^ 1 << 32", "start"),
        ("m_axis_frame_tvalid", "1'b0", "report"),
        ("locked", "1'b0", "locked"),
    ],
)
def test_no_output_is_x_and_faults_are_named(icarus, signal, value, complaint):
    config = CoreConfig(BRISK, core="receiver")
    cases = ReceiverCases(config)
    case = cases.given("short", *cases.link([2, 2, 3], played=300), gaps=True, stalls=20)
    text = generate_verilog(config)
    report = cosimulate(config, [case], "icarus", override(text, signal, value) if signal else text)
    assert report.headers == 2
    assert complaint in report.first_mismatch if complaint else report.mismatches == 0
