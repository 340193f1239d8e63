"""The gateware examples, run as their docstrings say."""

import subprocess
import sys
from pathlib import Path

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(script, folder):
    return subprocess.run([sys.executable, script], cwd=folder, capture_output=True, text=True)


def test_the_amaranth_design_decodes_what_it_sent(tmp_path):
    done = run(EXAMPLES / "amaranth_design.py", tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert [line.split()[0] for line in done.stdout.splitlines()] == ["4", "49", "98"]


def test_the_cocotb_bench_passes_and_fails_on_a_different_core(tmp_path):
    done = run(EXAMPLES / "cocotb_bench.py", tmp_path)
    assert done.returncode == 0 and "PASS=1 FAIL=0" in done.stdout, done.stdout + done.stderr

    text = (EXAMPLES / "cocotb_bench.py").read_text("utf-8")
    (tmp_path / "other.py").write_text(text.replace("CoreConfig(CODE)", "CoreConfig(CODE, 1)"))
    done = run(tmp_path / "other.py", tmp_path)
    assert done.returncode == 1 and "FAIL=1" in done.stdout


def test_the_amaranth_loopback_returns_every_symbol(tmp_path):
    done = run(EXAMPLES / "loopback.py", tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert [line.partition(": ")[2] for line in done.stdout.splitlines()] == [
        "0 of 3240 symbols wrong"
    ] * 2


def test_the_cocotb_loopback_passes(tmp_path):
    done = run(EXAMPLES / "loopback_bench.py", tmp_path)
    assert done.returncode == 0 and "PASS=1 FAIL=0" in done.stdout, done.stdout + done.stderr
