import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from plh import PlhError, write_codebook
from plh_hdl import CoreConfig, generate_verilog
from plh_hdl.export.verilog import LINT_WAIVERS
from plh_sim.simulators.verilate import verilator
from small_codes import MIXED, SEAMLESS, TWINS, code_of

CONFIGS = {
    "paper": lambda: CoreConfig("paper"),
    "paper, one lane, 3 bits": lambda: CoreConfig("paper", None, 3, 1),
    "dvbs2x, 16 bits": lambda: CoreConfig("dvbs2x", None, 16),
    "twins": lambda: CoreConfig(TWINS, 0),
    "seamless": lambda: CoreConfig(SEAMLESS, 2, 9),
    "normalised, ECP5": lambda: CoreConfig("paper", None, 10, metric="normalised", target="ecp5"),
    "Xilinx": lambda: CoreConfig(MIXED, target="xilinx7"),
    "tables in logic": lambda: CoreConfig(
        MIXED, None, 4, metric="normalised", precision="mantissa=5,log-index=4,weight=3,sum=7"
    ),
    "receiver": lambda: CoreConfig("dvbs2x", core="receiver"),
    "transmitter": lambda: CoreConfig("dvbs2x", core="transmitter"),
    "transmitter, 5 bits": lambda: CoreConfig("compact", None, 5, core="transmitter"),
    "encoder": lambda: CoreConfig("paper", core="encoder"),
    "deframer": lambda: CoreConfig("short", core="deframer"),
}


def lint(folder, *arguments):
    return verilator(
        ["--lint-only", "-Wall", "--default-language", "1364-2005", *arguments], folder
    )


@pytest.mark.parametrize("name", CONFIGS)
def test_the_file_is_clean(name, tmp_path):
    config = CONFIGS[name]()
    text = generate_verilog(config)
    (tmp_path / "core.v").write_text(text)
    assert "%Warning" not in lint(tmp_path, "core.v")
    assert text.isascii()
    assert not re.search(r"\.py\b|\(\* src|/home/|/tmp/", text)
    assert str(Path(__file__).parents[3]) not in text
    for module, body in re.findall(r"(?ms)^module (\S+?)\s*\((.*?)^endmodule", text):
        assert module == config.name or module.startswith(config.name + "__")
        assert re.search(r"\b(assign|always)\b", body), f"{module} is empty"
    logic = re.sub(r"//.*", "", text)
    assert " * " not in logic, "a multiplier would want a DSP block"

    assert not re.search(r"\b_\d+_|\\|\w\$", logic), "a net has a made-up name"
    assert len(re.findall(r"(?m)^// .*\nmodule ", text)) == len(re.findall(r"(?m)^module ", text))
    assert not re.search(r"reg .*(_choice|__addr|__data| signal)\b", logic)


# Of the first release, for designs that connect by position.
@pytest.mark.parametrize(
    ("core", "sideband_in", "sideband_out"),
    [
        ("decoder", "s_axis_tuser", ""),
        ("encoder", "", "m_axis_tuser m_axis_tlast"),
        ("deframer", "s_axis_tuser", "m_axis_tuser m_axis_tlast"),
    ],
)
def test_the_ports_keep_their_released_order(core, sideband_in, sideband_out):
    released = f"""aresetn s_axis_tvalid s_axis_tdata {sideband_in} m_axis_tready s_axis_tready
        m_axis_tvalid m_axis_tdata {sideband_out} aclk"""
    top = generate_verilog(CoreConfig(MIXED, core=core)).split("endmodule")[0]
    ports = re.findall(r"  // .*\n(?:  \(\* X_INTERFACE.*\n)+  \w+put wire .*?(\w+),?\n", top)
    assert ports == released.split()


def test_each_lint_waiver_is_needed(tmp_path):
    text = re.sub(r"/\* verilator lint_o.*", "", generate_verilog(CoreConfig(MIXED)))
    (tmp_path / "core.v").write_text(text)
    (tmp_path / "timed.v").write_text("`timescale 1ns / 1ps\nmodule timed; endmodule\n")
    printed = lint(tmp_path, "-Wno-fatal", "-Wno-MULTITOP", "core.v", "timed.v")
    warnings = re.findall(r"%Warning-(\w+)", printed)
    assert set(warnings) == set(LINT_WAIVERS)


def test_the_opening_comment_recreates_the_file_byte_for_byte(tmp_path, plh_command):
    write_codebook(TWINS, tmp_path / "my code.json")
    options = ["--alpha", 0.7, "--input-bits", 5, "--lanes", 2, "--name", "rx"]
    options += ["--metric", "normalized", "--target", "Xilinx7"]
    plh_command("verilog", "--code", tmp_path / "my code.json", "-o", tmp_path / "out", *options)
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    text = (tmp_path / "out" / "rx.v").read_text()
    assert (
        re.search(r"Latency: \d+ clocks", text) and "s_axis_tuser" in text[: text.index("module ")]
    )

    (tmp_path / "out" / "rx.v").unlink()
    arguments = shlex.split(re.search(r"//   plh (.*)", text)[1])
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    command = [sys.executable, "-m", "plh_cli", *arguments]
    subprocess.run(command, cwd=tmp_path / "out", env=environment, check=True)
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_cores_with_different_names_link_into_one_design(tmp_path):
    names = ("rx", "rx_core", "rx2")
    for name, code in zip(names, (MIXED, TWINS, SEAMLESS), strict=True):
        (tmp_path / f"{name}.v").write_text(generate_verilog(CoreConfig(code, name=name)))
    instances = "".join(f"{name} u_{name}(.aclk(clock));" for name in names)
    (tmp_path / "top.v").write_text(f"module top(input clock); {instances} endmodule\n")
    files = [f"{name}.v" for name in names]
    assert "%Warning" not in lint(tmp_path, "-Wno-PINMISSING", "top.v", *files)


@pytest.mark.parametrize("name", ["", "9a", "a b", "a__b", "a_", "module", "Entity", "aclk", "é"])
def test_a_name_that_some_tool_would_refuse_is_refused(name):
    with pytest.raises(PlhError, match="the name"):
        CoreConfig(MIXED, name=name)


def test_a_code_too_large_for_a_core_is_refused():
    words = (f"{place:09b}".translate({49: "2"}).rjust(1024, "1") for place in range(257))
    with pytest.raises(PlhError, match="a core holds 262144"):
        CoreConfig(code_of(*words))
