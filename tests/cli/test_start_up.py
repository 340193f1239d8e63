import subprocess
import sys

import pytest


def run_plh(before, *arguments):
    program = f"{before}\nfrom plh_cli.main import main\nmain()"
    return subprocess.run(
        [sys.executable, "-c", program, *arguments], capture_output=True, text=True
    )


@pytest.mark.parametrize("option", ["--version", "--help"])
def test_the_slow_libraries_wait_until_a_command_needs_them(option):
    slow = {"scipy", "matplotlib", "amaranth", "cocotb"}
    report = f"import atexit, sys; atexit.register(lambda: print({slow} & set(sys.modules)))"
    done = run_plh(report, option)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "set()")


@pytest.mark.parametrize("module", ["typer", "numpy", "plh_cli.commands.gap", "scipy"])
def test_ctrl_c_during_an_import_is_quiet(module):
    interrupt = (
        "import signal, sys\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "class Interrupt:\n"
        "    def find_spec(self, name, *_):\n"
        f"        if name == {module!r}: signal.raise_signal(signal.SIGINT)\n"
        "sys.meta_path.insert(0, Interrupt())"
    )
    done = run_plh(interrupt, "cer", "--trials", "100")
    assert (done.returncode, done.stdout, done.stderr.strip()) == (130, "", "")


def test_results_are_written_whatever_the_locale():
    done = run_plh("import sys; sys.stdout.reconfigure(encoding='ascii')", "code", "show")
    assert (done.returncode, done.stderr) == (0, "") and "α = 0.5" in done.stdout
