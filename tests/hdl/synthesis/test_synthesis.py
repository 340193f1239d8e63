import re
import subprocess
from dataclasses import replace

import pytest

from faults import override
from plh import write_codebook
from plh_hdl import CoreConfig
from plh_hdl.export.vectors import Vectors
from plh_hdl.synthesis import BOARDS, TARGETS, Report, flow, synthesise, tools
from plh_hdl.synthesis.advice import fewer_cells, fewer_ram_blocks
from plh_hdl.synthesis.boards import self_test_sources
from plh_sim.cosim.vectors import self_test_vectors
from receiver_codes import BRISK
from small_codes import MIXED


def test_the_paper_core_meets_its_budget_on_an_hx8k(plh_command):
    report = plh_command(
        "synth", "--target", "ice40-hx8k", "--freq", 125, "--seeds", 1, "--json"
    ).json
    assert 1000 < report["ffs"] < report["luts"] <= 3000
    assert report["fmax_mhz"] >= 125
    assert (report["dsps"], report["wrapper"]) == (0, None) and report["brams"] > 0
    path = report["critical_path"]
    assert 1000 / (path["logic_ns"] + path["routing_ns"]) == pytest.approx(report["fmax_mhz"], 0.02)
    assert set(report["tools"]) == {"yosys", "nextpnr-ice40"}


def test_one_lane_meets_its_budget_on_an_hx8k():
    report = synthesise(CoreConfig("paper", lanes=1), "ice40-hx8k", mhz=140)
    assert report.luts <= 900 and report.fmax_mhz >= 140 and report.dsps == 0
    _, median, best = sorted(report.fmax_by_seed[seed] for seed in (1, 2, 3))
    assert (report.fmax_median_mhz, report.fmax_mhz) == (median, best)


def test_the_standard_decoder_meets_its_budget_on_an_hx8k():
    config = CoreConfig("dvbs2x")
    report = synthesise(config, "ice40-hx8k", seeds=[1])
    assert config.latency <= 450 and report.luts <= 1200 and report.brams <= 12


def test_the_paper_core_meets_its_budget_in_the_form_for_xilinx():
    report = synthesise(CoreConfig("paper"), "xilinx7")
    assert 1000 < report.luts <= 1800 and report.dsps == 0


def test_cyclone_v_is_synthesised_and_not_placed():
    report = synthesise(CoreConfig(MIXED), "cyclonev")
    assert report.luts > 100 and report.ffs > 100 and report.brams > 0
    assert (report.dsps, report.fmax_mhz) == (0, None)


def test_the_standard_core_meets_its_budget_on_xilinx_and_claims_no_clock():
    report = synthesise(CoreConfig("dvbs2x", input_bits=6, lanes=3), "xilinx7")
    assert 300 < report.luts <= 600 and report.dsps == 0
    assert report.fmax_mhz is report.critical_path is None


def test_a_wrapper_is_counted_apart_and_a_missed_clock_exits_1(plh_command, tmp_path):
    write_codebook(MIXED, tmp_path / "code.json")
    options = ["--code", tmp_path / "code.json", "--core", "encoder", "--seeds", 1]
    outcome = plh_command("synth", "--target", "ice40-up5k", "--freq", 900, *options)
    assert outcome.status == 1 and "MHz, not 900" in outcome.err
    assert "Wrapper, apart" in outcome.out and "Critical path" in outcome.out


@pytest.mark.parametrize("target", ["ice40-hx8k", "ice40-up5k"], ids=["bare", "wrapped"])
def test_a_design_that_does_not_fit_is_told_what_would_shrink_it(plh_command, monkeypatch, target):
    small_part = replace(TARGETS[target], arguments=("--hx1k", "--package", "tq144"))
    monkeypatch.setitem(TARGETS, target, small_part)
    outcome = plh_command("synth", "--target", target, "--seeds", 1)
    assert (outcome.status, outcome.out) == (2, "")
    advice = re.search(r"ICESTORM_LC of 1280; try (--lanes) (\d+), or --input-bits 6", outcome.err)
    assert advice
    if target == "ice40-up5k":  # the bare core has more ports than the small part has pins
        assert plh_command("synth", "--target", target, "--seeds", 1, *advice.groups()).status == 0


@pytest.mark.parametrize("advise", [fewer_cells, fewer_ram_blocks])
def test_strategy1_is_advised_only_for_words_that_work_under_it(advise):
    assert "--metric strategy1" in advise(CoreConfig("paper", metric="normalised"), 0.5)
    assert "--metric strategy1" not in advise(CoreConfig("compact"), 0.5)


def test_following_the_advice_on_ram_makes_the_design_fit(plh_command):
    command = ["synth", "--core", "deframer", "--code", "dvbs2x", "--seeds", 1, "--json"]
    complaint = plh_command(*command, "--lanes", 3).err
    advice = re.search(r"ICESTORM_RAM of 32; try (--\S+) (\w+)", complaint).groups()
    assert plh_command(*command, *advice).json["brams"] <= 20


def test_a_missing_extra_is_named(plh_command, monkeypatch):
    monkeypatch.setattr(tools, "entry_points", lambda **_: [])
    plh_command("synth").assert_refused("yosys is not installed", "[synth]")
    plh_command("synth", "--board", "ulx3s").assert_refused("[synth]")
    plh_command("cosim", "--netlist").assert_refused("[synth]")


def test_a_board_gets_a_bitstream(plh_command, tmp_path):
    report = plh_command(
        "synth", "--board", "icebreaker", "--lanes", 1, "-o", tmp_path, "--json"
    ).json
    bitstream = (tmp_path / "plh_decoder_self_test.bin").read_bytes()
    assert b"\x7e\xaa\x99\x7e" in bitstream[:64] and len(bitstream) > 100_000
    assert report["fmax_mhz"] > 12 and report["luts"] > 600


def test_the_transmitter_meets_its_budgets():
    config = CoreConfig("dvbs2x", core="transmitter")
    report = synthesise(config, "xilinx7")
    assert report.luts <= 280 and report.brams <= 1 and report.dsps == 0
    assert synthesise(config, "ice40-hx8k", seeds=[1]).fmax_mhz >= 150


def lights(folder, config, board, vectors, spoil=lambda text: text):
    """(pass, fail) early on, and after some rounds."""
    sources = self_test_sources(config, BOARDS[board], vectors)
    lit = "!" * BOARDS[board].leds_active_low
    show = f'$display("%b%b", {lit}led_pass, {lit}led_fail);'
    bench = f"""module bench; reg aclk = 0; wire led_pass, led_fail; always #1 aclk = !aclk;
        {config.name}_self_test top(.aclk(aclk), .led_pass(led_pass), .led_fail(led_fail));
        initial begin #500 {show} #9000 {show} $finish; end endmodule"""
    (folder / "all.v").write_text(spoil("\n".join([*sources.values(), bench])))
    subprocess.run(["iverilog", "-g2005", "all.v"], cwd=folder, check=True)
    done = subprocess.run(["vvp", "a.out"], cwd=folder, check=True, capture_output=True, text=True)
    return done.stdout.split()[:2]


@pytest.mark.parametrize(
    ("board", "code", "core"),
    [
        ("icebreaker", "paper", "decoder"),
        ("ulx3s", "short", "deframer"),
        ("ulx3s", MIXED, "encoder"),
    ],
)
def test_the_self_test_lights_pass_or_fail(icarus, board, code, core, tmp_path):
    config = CoreConfig(code, core=core)
    vectors = self_test_vectors(config)
    assert lights(tmp_path, config, board, vectors) == ["00", "10"]

    *right, (data, *flags) = vectors.outputs
    wrong = Vectors(vectors.inputs, [*right, (data ^ 4, *flags)])
    assert lights(tmp_path, config, board, wrong) == ["00", "01"]

    def silence(text):
        return override(text, "m_axis_tvalid", "1'b0")

    assert lights(tmp_path, config, board, vectors, silence) == ["00", "01"]


def test_the_transmitters_self_test_stores_only_the_ends_of_its_packets(icarus, tmp_path):
    config = CoreConfig(BRISK, core="transmitter")
    vectors = self_test_vectors(config)
    assert sum(map(len, vectors.runs)) == 4
    assert lights(tmp_path, config, "ulx3s", vectors) == ["00", "10"]
    assert lights(tmp_path, config, "ulx3s", replace(vectors, signatures=[0])) == ["00", "01"]


def test_a_receiver_that_has_outgrown_its_device_is_built_unshared(plh_command, monkeypatch):
    def synthesise(config, target, *_):
        if not config.unshared:
            raise flow.DoesNotFitError("too large")
        return Report(target, "UP5K", luts=1, ffs=1, brams=0, dsps=0, tools={})

    monkeypatch.setattr(flow, "synthesise", synthesise)
    outcome = plh_command("synth", "--core", "receiver", "--target", "ice40-up5k", "--json")
    assert outcome.json["luts"] == 1 and "built with --unshared" in outcome.err
    assert fewer_cells(CoreConfig(core="receiver"), 0.8)[0] == "--unshared"
