"""`plh run`, and the bad input of every command that builds a core."""

import csv

import pytest


def test_run_does_the_whole_job(plh_command, tmp_path):
    result = plh_command("run", "-o", tmp_path, "--modcod", 6, "--json").json
    assert result["cosim"]["headers"] > 39 and result["cosim"]["mismatches"] == 0
    golden, fixed, rtl = result["gaps"]
    assert [row["decoder"] for row in result["gaps"]] == ["float", "fixed", "rtl"]
    assert golden["gap_db"] < -1 and fixed["loss_high_db"] < 0.05
    assert rtl["esn0_db"] == fixed["esn0_db"]
    assert "module plh_decoder(" in (tmp_path / "plh_decoder.v").read_text()
    assert (tmp_path / "cer.png").read_bytes().startswith(b"\x89PNG")
    with (tmp_path / "cer.csv").open(encoding="utf-8-sig") as file:
        rates = [float(row["cer"]) for row in csv.DictReader(file)]
    assert min(rates) < 1e-5 < max(rates)


@pytest.mark.parametrize("command", ["verilog", "cosim", "synth", "run"])
@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        (["--lanes", 0], "1 to 39"),
        (["--lanes", 40], "1 to 39"),
        (["--input-bits", 17], "3 to 16"),
        (["--alpha", "nan"], "0 to 2"),
        (["--name", "my core"], "identifier"),
        (["--code", "missing.json"], "missing.json"),
    ],
)
def test_an_impossible_option_is_refused(plh_command, tmp_path, command, arguments, phrase):
    plh_command(command, "-o", tmp_path / "out", *arguments).assert_refused(phrase)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        (["verilog", "--core", "mixer"], "decoder, encoder, deframer"),
        (["cosim", "--sim", "questa"], "verilator, icarus"),
        (["cosim", "--verilog", "missing.v"], "missing.v"),
        (["cosim", "--input", "missing.sigmf-meta"], "missing.sigmf-meta"),
        (["cosim", "--headers", 0], "1 to 100000"),
        (["cosim", "--headers", 5, "--input", "x"], "only one"),
        (["synth", "--target", "virtex"], "ice40-hx8k"),
        (["synth", "--board", "arty"], "icebreaker"),
        (["synth", "--board", "ulx3s", "--target", "ecp5"], "leave out"),
        (["synth", "--target", "xilinx7", "--freq", 100], "no clock"),
        (["synth", "--freq", 0], "1 to 1000"),
        (["synth", "--seeds", "1;2"], "--seeds"),
        (["run", "--modcod", 40], "40"),
    ],
)
def test_other_bad_input_is_refused(plh_command, arguments, phrase):
    plh_command(*arguments).assert_refused(phrase)


@pytest.mark.parametrize("command", ["verilog", "run"])
def test_an_output_folder_that_is_a_file_is_refused(plh_command, tmp_path, command):
    (tmp_path / "out").write_text("mine")
    plh_command(command, "-o", tmp_path / "out").assert_refused("is a file")
    assert (tmp_path / "out").read_text() == "mine"


@pytest.mark.parametrize("arguments", [["run"], ["cosim"], ["cer", "--decoder", "rtl"]])
def test_a_missing_compiler_is_named(plh_command, tmp_path, monkeypatch, arguments):
    monkeypatch.setenv("CXX", "no-such-compiler")
    monkeypatch.setenv("PLH_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    plh_command(*arguments).assert_refused("no-such-compiler", "install g++")
    assert not (tmp_path / "build").exists()
