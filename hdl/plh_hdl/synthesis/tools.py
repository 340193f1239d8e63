"""Running the YoWASP builds of Yosys and nextpnr."""

import subprocess
import sys
from collections.abc import Sequence
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path

from plh.errors import PlhError


class ToolError(PlhError):
    """A tool ran and gave up. `log` is all that it printed."""

    def __init__(self, tool: str, log: str) -> None:
        lines = log.strip().splitlines() or ["no output"]
        reason = next((line for line in lines if "ERROR" in line), lines[-1])
        super().__init__(f"{tool} failed: {reason.strip()[:200]}")
        self.log = log


def tool_version(tool: str) -> str:
    """Also refuses a tool that is not installed."""
    distribution = _entry_point(tool).dist
    return distribution.version if distribution else "unknown"


def run_tool(tool: str, arguments: Sequence[str], folder: Path) -> str:
    """Give what the tool printed. It sees only paths that are relative to `folder`."""
    entry = _entry_point(tool)
    program = f"import sys, {entry.module} as tool; sys.exit(tool.{entry.attr}())"
    done = subprocess.run(
        [sys.executable, "-P", "-c", program, *arguments],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    if done.returncode:
        raise ToolError(tool, done.stdout)
    return done.stdout


def _entry_point(tool: str) -> EntryPoint:
    for entry in entry_points(group="console_scripts", name=f"yowasp-{tool}"):
        return entry
    raise PlhError(f"{tool} is not installed; in plh's folder, run: pip install '.[synth]'")
