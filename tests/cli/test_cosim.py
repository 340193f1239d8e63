import json
import re

import pytest
from pywellen import Waveform

from faults import flip, override
from plh import write_codebook
from plh_hdl import CoreConfig, generate_verilog
from small_codes import SEAMLESS


@pytest.fixture
def small(tmp_path):
    write_codebook(SEAMLESS, tmp_path / "code.json")
    return "--code", tmp_path / "code.json"


def read_waves(path, names=None):
    """Each signal's changes by its name, through the reader of the Surfer viewer."""
    variables = {one.full_name: one for one in Waveform(str(path)).all_vars()}
    return {name: list(variables[name].signal) for name in names or variables}


def spoiled(tmp_path, text):
    (tmp_path / "core.v").write_text(text)
    return "--verilog", tmp_path / "core.v"


@pytest.mark.parametrize(
    ("memory", "entry", "bit"),
    [("code_rom", 5, 4), ("square_im_table", 128, 6), ("fraction_table", 0, 0)],
)
def test_one_wrong_bit_is_caught_and_its_header_named(
    plh_command, tmp_path, small, memory, entry, bit
):
    text = flip(generate_verilog(CoreConfig(SEAMLESS)), memory, entry, bit)
    assert_names_a_header(plh_command("cosim", *small, *spoiled(tmp_path, text), "--json"))


def test_one_wrong_bit_of_a_weight_is_caught(plh_command, tmp_path, small, monkeypatch):
    wrong = CoreConfig(SEAMLESS).arithmetic.weight_table ^ [0, 1]
    with monkeypatch.context() as patch:  # so few weights become logic, and not a memory
        patch.setattr("plh.Arithmetic.weight_table", property(lambda _: wrong))
        text = generate_verilog(CoreConfig(SEAMLESS))
    assert_names_a_header(plh_command("cosim", *small, *spoiled(tmp_path, text), "--json"))


def assert_names_a_header(outcome):
    assert outcome.status == 1
    assert json.loads(outcome.out)["mismatches"] > 0
    assert re.search(r"first mismatch: header \d+: \w+ is -?\d+, but the model gives", outcome.err)


@pytest.mark.parametrize(
    ("signal", "value", "complaint"),
    [
        ("m_axis_tvalid", "1'b0", "never came"),
        ("m_axis_tdata", "m_axis_tvalid ? sound : 1'bx", "m_axis_tdata is X after reset"),
    ],
)
def test_a_dead_core_and_an_x_are_caught(
    icarus, plh_command, tmp_path, small, signal, value, complaint
):
    text = override(generate_verilog(CoreConfig(SEAMLESS)), signal, value)
    outcome = plh_command("cosim", *small, *spoiled(tmp_path, text), "--sim", "icarus")
    assert outcome.status == 1 and complaint in outcome.err


def test_the_float_decoder_catches_a_mistake_that_model_and_core_share(
    plh_command, small, monkeypatch
):
    weights = property(lambda self: self.weight.raw([0, -1.5]))
    monkeypatch.setattr("plh.Arithmetic.weight_table", weights)
    outcome = plh_command("cosim", *small)
    assert outcome.status == 1 and "but the float decoder gives" in outcome.err


def test_waves_leave_a_trace(plh_command, tmp_path, small):
    assert plh_command("cosim", *small, "--waves", "-o", tmp_path, "--json").json["mismatches"] == 0
    assert "m_axis_tdata" in (tmp_path / "plh_decoder.vcd").read_text()
    assert '"plh_decoder.vcd"' in (tmp_path / "plh_decoder.gtkw").read_text()


@pytest.mark.parametrize("simulator", ["verilator", "icarus"])
def test_a_small_fst_holds_every_signal_of_the_saved_view(
    icarus, plh_command, tmp_path, small, simulator
):
    assert plh_command("cosim", *small, "--fst", "--sim", simulator, "-o", tmp_path).status == 0
    waves = read_waves(tmp_path / "plh_decoder.fst")
    view = (tmp_path / "plh_decoder.gtkw").read_text()
    shown = re.findall(r"(?m)^plh_decoder\.\w+", view)
    assert len(shown) > 12 and set(shown) < set(waves)
    assert {value for _, value in waves["plh_decoder.result_length"]} >= {14, 16}
    assert max(name.count(".") for name in waves) == 2


def test_the_fst_has_the_same_changes_as_verilators_vcd(plh_command, tmp_path, small):
    for option in ("--waves", "--fst"):
        assert plh_command("cosim", *small, option, "-o", tmp_path).status == 0
    vcd, fst = tmp_path / "plh_decoder.vcd", tmp_path / "plh_decoder.fst"
    assert fst.stat().st_size < vcd.stat().st_size / 20
    converted = read_waves(fst)
    assert len(converted) > 30 and converted == read_waves(vcd, converted)


def test_every_header_of_gr_dtv_passes(plh_command, recordings):
    recording = recordings / "grdtv_headers.sigmf-meta"
    report = plh_command("cosim", "--code", "dvbs2x", "--input", recording, "--json").json
    assert (report["headers"], report["float_checked"], report["mismatches"]) == (216, 216, 0)


def test_failing_windows_replay(plh_command, tmp_path):
    saved = tmp_path / "failures.npz"
    point = ["--modcod", 6, "--esn0=-3", "--method", "plain", "--trials", 4000]
    assert plh_command("cer", "--decoder", "fixed", *point, "--save-failures", saved).status == 0
    report = plh_command("cosim", "--replay", saved, "--json").json
    assert report["headers"] > 10 and report["mismatches"] == 0
    plh_command("cosim", "--replay", saved, "--input-bits", 6).assert_refused("--input-bits")


def test_a_file_made_with_other_options_is_refused(plh_command, tmp_path, small):
    other = spoiled(tmp_path, generate_verilog(CoreConfig(SEAMLESS, input_bits=7)))
    plh_command("cosim", *small, *other).assert_refused("other options")
