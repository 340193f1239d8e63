"""A core's Verilog and a C++ driver, compiled together and loaded as a shared library."""

import ctypes
from importlib.resources import files

from plh.errors import require_number
from plh_sim.simulators.verilate import build_model


def in_256(what: str, share: float) -> int:
    """A share of clocks, as a driver's `chance` takes it."""
    require_number(f"the share of {what}", share, 0, 0.99)
    return round(256 * share)


def load_driver(verilog: str, top: str, driver: str) -> ctypes.CDLL:
    """`driver` is a path within `plh_sim`. Its code may use `ClockedCore`."""
    parts = (files("plh_sim") / name for name in ("simulators/clocked_core.h", driver))
    library = build_model(
        verilog,
        top,
        "".join(part.read_text("utf-8") for part in parts),
        options=("-O3", "--x-assign", "fast", "--x-initial", "fast"),
        compile_flags=("-O2",),
        link_flags=("-shared",),
    )
    return ctypes.CDLL(str(library))
