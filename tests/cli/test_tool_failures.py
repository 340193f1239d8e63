"""When another program fails, the message gives the true cause."""

import os
import subprocess
import sys

import pytest

from plh_hdl.processes import ToolError, run_process

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it sets Linux's limits and paths")


def complaint(tmp_path, arguments, before="", **environment):
    """The one line that `plh` prints, in a process of its own."""
    program = f"{before}\nfrom plh_cli.main import main\nmain()"
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments.split()],
        cwd=tmp_path,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"} | environment,
        capture_output=True,
        text=True,
    )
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


def test_any_other_failure_gives_its_first_complaint_and_the_cure():
    program = "print('Reading', 'ERROR: first', 'ERROR: second', sep='\\n'); exit(1)"
    with pytest.raises(ToolError, match=r"^tool failed: ERROR: first; try again$") as failure:
        run_process("tool", [sys.executable, "-c", program], cure="try again")
    assert "second" in failure.value.log
