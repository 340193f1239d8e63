"""Running another program, and saying why it failed."""

import os
import re
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from plh.errors import PlhError

_KNOWN_CAUSES = {
    r"(?i)cache (directory|config)|\.cache|YoWASP.*(denied|directory)|(denied|directory).*YoWASP": (
        "its cache folder cannot be used; set XDG_CACHE_HOME to a folder that you can write to"
    ),
    r"(?i)mmap failed|cannot allocate memory|MemoryError|bad_alloc|out of memory": (
        "it could not get enough memory; free some, or raise the limit that `ulimit -v` shows"
    ),
    "No module named": "part of its package is missing; install plh again",
}


class ToolError(PlhError):
    """A tool ran and gave up. `log` is all that it printed."""

    def __init__(self, tool: str, log: str, cure: str = "") -> None:
        lines = [line.strip() for line in log.strip().splitlines()] or ["no output"]
        if "Traceback (most recent call last):" in lines:
            lines = [line for line in lines if re.match(r"[\w.]+(Error|Trap)\b", line)] or lines
        complaints = [line for line in lines if "ERROR" in line]
        complaints += [line for line in lines if "error" in line.lower()]
        reason = (complaints or lines[-1:])[0][:200]
        evidence = log[max(0, log.find(reason)) :]
        cure = next((c for sign, c in _KNOWN_CAUSES.items() if re.search(sign, evidence)), cure)
        super().__init__(f"{tool} failed: {reason}" + f"; {cure}" * bool(cure))
        self.log = log


def run_process(
    tool: str,
    command: Sequence[str | Path],
    folder: Path | None = None,
    cure: str = "",
    environment: Mapping[str, str] | None = None,
) -> str:
    """Give all that the tool printed. `cure` is the advice for a failure of no known cause."""
    done = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | dict(environment or {}),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    if done.returncode:
        raise ToolError(tool, done.stdout.strip() or f"exit status {done.returncode}", cure)
    return done.stdout
