"""A core's Verilog and a C++ driver, compiled together and loaded as a shared library."""

import ctypes
from importlib.resources import files

from plh_sim.simulators.verilate import build_model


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
