"""Running a plain Verilog bench on plh's own Verilator."""

import re
import subprocess
from collections.abc import Sequence
from pathlib import Path

from plh.errors import PlhError
from plh_sim.simulators.verilate import build_model, verilator


def run_bench(files: Sequence[Path], top: str | None = None) -> bool:
    """Run it in the current folder. Gives whether it ended with no `$stop` or `$fatal`."""
    for path in files:
        if not path.is_file():
            raise PlhError(f"there is no file {path}; give the bench, and then the design's files")
    # With the includes resolved, the build cache sees every change.
    folders = (f"-I{path.parent}" for path in files)
    text = verilator(["-E", *folders, *(str(path.absolute()) for path in files)], Path.cwd())
    model = build_model(
        text,
        top or _outermost(text),
        "double sc_time_stamp() { return 0; }\n",  # the runtime asks for it, and does not use it
        options=("--timing", "--main", "--trace"),
        compile_flags=("-O1", "-std=c++20", "-DVM_TRACE=1", "-DVM_TRACE_VCD=1"),
    )
    return subprocess.run([model]).returncode == 0


def _outermost(text: str) -> str:
    """The first module that no other uses."""
    code = re.sub(r'(?s)/\*.*?\*/|".*?"', "", text)
    for name in re.findall(r"\bmodule\s+(\w+)", code):
        if not re.search(rf"(?<!\bmodule)\s{name}\s+[#\w]", code):
            return name
    raise PlhError("the files hold no module that could be the bench; name it with --top")
