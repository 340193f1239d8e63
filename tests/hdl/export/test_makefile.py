"""The hand-off folder's Makefile, on a machine that has only the tools that each test names."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from plh import gold_root, load_code, write_codebook
from plh.codes.payload import PREFERRED_GOLD_INDICES
from plh_sim.simulators.verilate import verilator_program
from receiver_codes import BRISK

ALWAYS = ("make", "g++", "as", "ld", "sh")
FOR_VERILATOR = ("c++", "ar", "ranlib", "perl", "rm", "echo", "uname", "xargs", "touch", "cat")
OWN_BENCH = """`timescale 1ns/1ps
`include "tx.vh"
module helper; endmodule
module mine;
  helper unused();
  `define TX_FUNCTIONS
  `include "tx.vh"
  wire [`TX_MODCOD_WIDTH-1:0] row = tx_modcod(WORD);
  wire ready;
  tx dut(.aclk(1'b0), .aresetn(1'b0), .s_axis_tready(ready));
  initial #1 begin
    $display("%0d %0d %0d", row[`TX_MODCOD_DATA_SYMBOLS], tx_gold_root(10949), ready);
    $finish;
  end
endmodule
""".replace("WORD", "16'd9")


@pytest.fixture
def folder(plh_command, tmp_path):
    write_codebook(BRISK, code := tmp_path / "code.json")
    options = ("--core", "transmitter", "--code", code, "--name", "tx")
    assert plh_command("verilog", *options, "-o", tmp_path / "out").status == 0
    return tmp_path / "out"


def run(folder, tools, *command):
    programs = folder.parent / "bin"
    shutil.rmtree(programs, ignore_errors=True)
    programs.mkdir()
    for tool in (*ALWAYS, *tools):
        program = Path(sys.executable).parent / tool
        (programs / tool).symlink_to(program if tool == "plh" else shutil.which(tool))
    (programs / "python3").symlink_to(Path(sys.executable).resolve())
    path = [programs, *[verilator_program().parent] * ("perl" in tools)]
    environment = os.environ | {"PATH": os.pathsep.join(map(str, path)), "MAKEFLAGS": ""}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_plain_make_needs_only_plh_and_says_what_is_wrong(folder):
    done = run(folder, ["plh"], "make")
    assert done.returncode == 0 and "PASS" in done.stdout, done.stderr

    (folder / "elsewhere").mkdir()
    done = run(folder / "elsewhere", ["plh"], "plh", "bench", "../tx_tb.v", "../tx.v")
    assert done.returncode == 1 and "the vectors are missing" in done.stdout
    assert "stopped" not in done.stdout

    first, *rest = (folder / "tx_out.hex").read_text().splitlines()
    (folder / "tx_out.hex").write_text("\n".join([f"{int(first, 16) ^ 1:x}", *rest]))
    done = run(folder, ["plh"], "make")
    assert done.returncode != 0 and "FAIL: output 0 " in done.stdout


@pytest.mark.parametrize("tools", [["plh"], ["iverilog", "vvp"]], ids=["plh", "icarus"])
def test_it_runs_a_bench_of_ones_own(icarus, folder, tools):
    (folder / "my_tb.v").write_text(OWN_BENCH)
    done = run(folder, tools, "make", "BENCH=my_tb.v")
    assert done.returncode == 0 and "650 139518 0" in done.stdout, done.stdout + done.stderr


def test_without_plh_it_uses_icarus_or_says_what_it_needs(icarus, folder):
    assert "PASS" in run(folder, ["iverilog", "vvp"], "make").stdout
    done = run(folder, [], "make")
    assert done.returncode != 0 and "no simulator was found" in done.stderr


@pytest.mark.parametrize("through", ["make", "fusesoc"])
def test_a_verilator_on_the_path_runs_the_bench(folder, through):
    target = ["--cores-root", ".", "run", "--target", "verilator", "plh:cores:tx"]
    command = ["make"] if through == "make" else [sys.executable, "-m", "fusesoc.main", *target]
    done = run(folder, FOR_VERILATOR, *command)
    assert done.returncode == 0 and "PASS" in done.stdout, done.stdout + done.stderr


def test_a_makefile_of_ones_own_is_kept(plh_command, tmp_path):
    assert "Makefile" not in plh_command("verilog", "--core", "encoder", "-o", tmp_path).err
    assert "Makefile" not in plh_command("verilog", "--core", "encoder", "-o", tmp_path).err
    (tmp_path / "Makefile").write_text("all:\n")
    assert "make -f bench.mk" in plh_command("verilog", "--core", "encoder", "-o", tmp_path).err
    assert (tmp_path / "Makefile").read_text() == "all:\n" and (tmp_path / "bench.mk").exists()


def test_the_c_header_and_the_json_give_each_modcod_and_root(plh_command, tmp_path):
    awkward = '"%s\\ ü??/ */ 16APSK 3/5'
    code = json.loads(plh_command("code", "show", "paper", "--pilots", "--json").out)
    code["words"][0]["name"] = awkward
    (tmp_path / "code.json").write_text(json.dumps(code))
    options = ("--core", "transmitter", "--code", tmp_path / "code.json", "--name", "tx")
    plh_command("verilog", *options, "-o", tmp_path)
    rows = json.loads((tmp_path / "tx_layout.json").read_text())["modcods"]
    assert (len(rows), rows[0]["code_rate"]) == (39, [3, 5])
    assert rows[38] == {
        "id": 39,
        "name": load_code("paper").word(39).name,
        "bits_per_symbol": 8,
        "code_rate": [3, 4],
        "data_symbols": 8100,
        "pilots": True,
        "pilot_symbols": 180,
        "frame_symbols": 26 + 26 + 8280,
    }
    (tmp_path / "main.c").write_text(
        """#include <stdio.h>
        #include "tx.h"
        int main(void) {
            const tx_modcod *row = tx_find_modcod(39);
            printf("%s\\n%u %u %u\\n", tx_find_modcod(1)->name, row->bits_per_symbol,
                   row->data_symbols, row->pilot_symbols);
            for (unsigned k = 0; k < 7; k++) printf("%u ", tx_gold_root(10949 * k));
            return tx_find_modcod(40) != NULL || TX_ROOT_OF_GOLD_65694 != 235331;
        }
        """
    )
    strict = ["-x", "c", "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
    subprocess.run(["g++", *strict, "main.c", "-o", "main"], cwd=tmp_path, check=True)
    done = subprocess.run("./main", cwd=tmp_path, check=True, capture_output=True, encoding="utf-8")
    name, sizes, roots = done.stdout.split("\n")
    assert (name, sizes) == (awkward, "8 8100 180")
    assert roots.split() == ["1", "139518", "87294", "55573", "143802", "176017", "235331"]
    assert roots.split() == [str(gold_root(index)) for index in PREFERRED_GOLD_INDICES]
    assert "10949 = 139518" in (tmp_path / "tx.md").read_text()
