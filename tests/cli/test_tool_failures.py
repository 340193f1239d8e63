"""When another program fails or is missing, the message gives the true cause."""

import os
import subprocess
import sys

import pytest

from plh_hdl.processes import ToolError, run_process

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it sets Linux's limits and paths")


def run_plh(tmp_path, arguments, before="", **environment):
    program = f"{before}\nfrom plh_cli.main import main\nmain()"
    return subprocess.run(
        [sys.executable, "-c", program, *arguments.split()],
        cwd=tmp_path,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"} | environment,
        capture_output=True,
        text=True,
    )


def complaint(*arguments, **environment):
    """The one line with which `plh` gives up, in a process of its own."""
    done = run_plh(*arguments, **environment)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False), done.stderr
    return done.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("arguments", "variable"),
    [
        ("verilog -o core", "XDG_CACHE_HOME"),
        ("cer --decoder rtl --modcod 1 --esn0 0 --trials 1", "PLH_CACHE"),
    ],
)
def test_a_cache_that_cannot_be_used_is_named(arguments, variable, tmp_path):
    (tmp_path / "file").touch()
    line = complaint(tmp_path, arguments, **{variable: str(tmp_path / "file")})
    assert str(tmp_path / "file") in line
    assert f"set {variable}" in line


def test_the_cache_of_the_synthesis_tools_is_named():
    log = "PermissionError: [Errno 13] Permission denied: '/home/me/.cache/YoWASP'\n"
    assert "set XDG_CACHE_HOME" in str(ToolError("yosys", log))


def test_a_tight_limit_on_memory_is_named(tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))"
    assert "raise the limit that `ulimit -v`" in complaint(tmp_path, "verilog -o core", limit)


@pytest.mark.parametrize(
    ("arguments", "missing", "cure"),
    [
        ("cosim", "cocotb_tools", "pip install cocotb"),
        ("run", "cocotb_tools", "pip install cocotb"),
        ("cer --decoder rtl", "verilator", "brew install verilator"),
    ],
)
def test_a_package_that_has_no_wheel_here_is_named(arguments, missing, cure, tmp_path):
    hide = f"import sys; sys.modules[{missing!r}] = None"
    assert cure in complaint(tmp_path, arguments, hide, PATH=str(tmp_path), CXX=sys.executable)


def test_verilog_is_written_without_those_packages(tmp_path):
    hide = "import sys; sys.modules.update(cocotb=None, cocotb_tools=None, verilator=None)"
    assert run_plh(tmp_path, "verilog -o core", hide, PATH=str(tmp_path)).returncode == 0
    assert (tmp_path / "core" / "plh_decoder.v").exists()


def test_any_other_failure_gives_its_first_complaint_and_the_cure():
    program = "print('Reading', 'ERROR: first', 'ERROR: second', sep='\\n'); exit(1)"
    with pytest.raises(ToolError, match=r"^tool failed: ERROR: first; try again$") as failure:
        run_process("tool", [sys.executable, "-c", program], cure="try again")
    assert "second" in failure.value.log
