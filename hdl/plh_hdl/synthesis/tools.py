"""Running the YoWASP builds of Yosys and nextpnr."""

import sys
from collections.abc import Sequence
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path

from plh.errors import PlhError
from plh_hdl.processes import ToolError, run_process

__all__ = ["ToolError", "run_tool", "tool_version"]


def tool_version(tool: str) -> str:
    """Also refuses a tool that is not installed."""
    distribution = _entry_point(tool).dist
    return distribution.version if distribution else "unknown"


def run_tool(tool: str, arguments: Sequence[str], folder: Path) -> str:
    """Give what the tool printed. It sees only paths that are relative to `folder`."""
    entry = _entry_point(tool)
    program = f"import sys, {entry.module} as tool; sys.exit(tool.{entry.attr}())"
    return run_process(tool, [sys.executable, "-P", "-c", program, *arguments], folder)


def _entry_point(tool: str) -> EntryPoint:
    for entry in entry_points(group="console_scripts", name=f"yowasp-{tool}"):
        return entry
    raise PlhError(f"{tool} is not installed; in plh's folder, run: pip install '.[synth]'")
