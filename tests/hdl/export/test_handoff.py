"""The files beside the Verilog, used as an integrator would."""

import json
import re
import shutil
import subprocess
import sys

import pytest

from plh import FixedDecoder
from plh.bit_true.results import pack_results
from plh.files import write_files
from plh_cli.core import core_files
from plh_hdl import CoreConfig
from plh_sim.cosim.windows import extreme_windows
from plh_sim.simulators.verilate import verilator
from small_codes import MIXED, code_of

AWKWARD = code_of(
    *(word.phases for word in MIXED.words),
    names=["*/ endmodule /*", "a\nb `define X \\", "synopsys translate_off", "|<b>ü??/", "A B"],
)


def write(config, folder):
    write_files({folder / name: text for name, text in core_files(config).items()})


def run(folder, *command):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def must(folder, *command):
    done = run(folder, *command)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def fusesoc(folder, name):
    command = ["--cores-root", ".", "run", "--target", "sim", f"plh:cores:{name}"]
    return run(folder, sys.executable, "-m", "fusesoc.main", *command)


def test_the_bench_passes_through_fusesoc_and_fails_on_a_wrong_vector(icarus, tmp_path):
    write(CoreConfig("paper"), tmp_path)
    done = fusesoc(tmp_path, "plh_decoder")
    assert done.returncode == 0 and "PASS" in done.stdout, done.stdout + done.stderr

    vectors = tmp_path / "plh_decoder_out.hex"
    lines = vectors.read_text().splitlines()
    lines[3] = f"{int(lines[3], 16) ^ 1 << 70:024x}"
    vectors.write_text("\n".join(lines))
    shutil.rmtree(tmp_path / "build")
    done = fusesoc(tmp_path, "plh_decoder")
    assert done.returncode != 0 and "FAIL: output 3 " in done.stdout


@pytest.mark.parametrize("standard", ["-g2005", "-g2012"])
@pytest.mark.parametrize("core", ["decoder", "encoder", "deframer"])
def test_the_plain_bench_passes_whatever_the_words_are_called(icarus, core, standard, tmp_path):
    write(CoreConfig(AWKWARD, 1, 11, 2, "rx", core), tmp_path)
    must(tmp_path, "iverilog", standard, "-o", "bench", "rx_tb.v", "rx.v")
    assert "PASS" in must(tmp_path, "vvp", "bench")
    assert "translate_off" not in (tmp_path / "rx.v").read_text()
    assert "<b>" not in (tmp_path / "rx.md").read_text()


@pytest.mark.parametrize(("language", "standard"), [("c", "c99"), ("c++", "c++11")])
def test_the_c_header_unpacks_the_models_results(language, standard, tmp_path):
    write(CoreConfig(AWKWARD, 2, 16, name="rx"), tmp_path)
    decoder = FixedDecoder(AWKWARD, 2, 16)
    results = decoder.decode_samples(extreme_windows(decoder.arithmetic))
    size = json.loads((tmp_path / "rx_layout.json").read_text())["ports"][-1]["bits"] // 8
    beats = (word.to_bytes(size, "little") for word in pack_results(decoder.arithmetic, results))
    (tmp_path / "beats").write_bytes(b"".join(beats))
    (tmp_path / "main.c").write_text(
        """#include <stdio.h>
        #include "rx.h"
        int main(void) {
            uint8_t beat[RX_M_AXIS_TDATA_BITS / 8];
            FILE *file = fopen("beats", "rb");
            while (fread(beat, sizeof beat, 1, file)) {
                rx_result r = rx_unpack(beat);
                printf("%d %d %d %d ", r.id, r.length, r.sum_re, r.sum_im);
                printf("%d %d\\n", r.best, r.second);
            }
            return RX_WORD_A_B != 5;
        }
        """
    )
    strict = [f"-std={standard}", "-Wall", "-Wextra", "-Werror", "-pedantic"]
    must(tmp_path, "g++", "-x", language, *strict, "main.c", "-o", "main")
    printed = [tuple(map(int, line.split())) for line in must(tmp_path, "./main").splitlines()]
    assert printed == results.tolist()


def test_the_verilog_header_and_templates_fit_the_core(icarus, tmp_path):
    write(CoreConfig("paper"), tmp_path)
    ports = json.loads((tmp_path / "plh_decoder_layout.json").read_text())["ports"]
    wires = "".join(f"wire [{port['bits'] - 1}:0] {port['name']};\n" for port in ports)
    (tmp_path / "top.v").write_text(
        f"""`include "plh_decoder.vh"
        module top;
        {wires}
        `include "plh_decoder.veo"
        wire [95:0] result = 96'h1234_0000;
        initial #1
            $display("%h %0d", result[`PLH_DECODER_LENGTH_RANGE], `PLH_DECODER_WORD_QPSK_2_9);
        endmodule
        """
    )
    done = run(tmp_path, "iverilog", "-g2005", "-o", "top", "top.v", "plh_decoder.v")
    assert (done.returncode, done.stderr) == (0, "")
    assert must(tmp_path, "vvp", "top").split() == ["1234", "1"]

    verilog = (tmp_path / "plh_decoder.v").read_text().split("endmodule")[0]
    declared = re.findall(r"(?m)^  (in|out)put wire (?:\[(\d+):0\] )?(\w+)", verilog)
    vhdl = (tmp_path / "plh_decoder.vho").read_text()
    component = re.findall(r"(\w+) +: (in|out) +std_logic(?:_vector\((\d+) downto 0\))?", vhdl)
    assert {(way, top, name) for name, way, top in component} == set(declared)
    assert len(declared) == 9


@pytest.mark.parametrize("core", ["decoder", "encoder", "deframer", "receiver", "transmitter"])
def test_the_core_and_its_bench_lint_together_and_every_input_is_constrained(core, tmp_path):
    write(
        CoreConfig("dvbs2" if core in ("receiver", "transmitter") else MIXED, name="rx", core=core),
        tmp_path,
    )
    for files in (["rx_tb.v", "rx.v"], ["rx.v", "rx_tb.v"]):
        assert "%Warning" not in verilator(["--lint-only", "--timing", *files], tmp_path)

    ports = json.loads((tmp_path / "rx_layout.json").read_text())["ports"]
    inputs = [port["name"] for port in ports[1:] if port["direction"] == "input"]
    for kind in ("sdc", "xdc"):
        text = (tmp_path / f"rx.{kind}").read_text()
        assert re.search(r"set inputs \{(.*)\}", text)[1].replace("*", "").split() == inputs
        assert "remove_from_collection" not in text


@pytest.mark.parametrize(
    ("code", "mark"),
    [
        ("paper", "the first symbol after the 26-symbol SOF"),
        ("dvbs2", "the first symbol of the SOF"),
        (MIXED, "the word's first symbol"),
    ],
)
def test_the_datasheet_says_where_the_mark_goes_and_what_the_payload_is(code, mark):
    config = CoreConfig(code, core="deframer")
    datasheet = core_files(config)["plh_deframer.md"]
    assert f"set s_axis_tuser on {mark}" in datasheet and "still scrambled" in datasheet
    word = config.code.words[4]
    assert f"| {word.length} | {word.payload_symbols or 'not given'} |" in datasheet


def test_results_for_dma_have_tlast_and_a_power_of_two_bits(icarus, plh_command, tmp_path):
    assert plh_command("verilog", "--dma", "--lanes", 12, "-o", tmp_path).status == 0
    ports = json.loads((tmp_path / "plh_decoder_layout.json").read_text())["ports"]
    assert [(p["name"], p["bits"]) for p in ports[-2:]] == [
        ("m_axis_tdata", 128),
        ("m_axis_tlast", 1),
    ]
    must(tmp_path, "iverilog", "-o", "bench", "plh_decoder_tb.v", "plh_decoder.v")
    assert "PASS" in must(tmp_path, "vvp", "bench")
    plh_command("verilog", "--dma", "--core", "encoder").assert_refused("--dma is for the decoder")
