"""Released import paths of modules that now live in a folder. Both paths give one module."""

import importlib
import sys
from collections.abc import Callable, Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

# Each module was released in the package above its folder: plh.codes.greedy as plh.greedy.
_FOLDERS = {
    "plh.codes": "codebook codebook_file builtin standard constellations phases greedy",
    "plh.decoders": "decisions golden strategy2 baselines",
    "plh.bit_true": "formats arithmetic quantised results reference fixed framing",
    "plh_hdl.stages": "blocks links sequencer correlator bank packing program scorer selector "
    "window_fifo id_rom",
    "plh_hdl.gateware": "config names decoder encoder deframer",
    "plh_hdl.export": "cores netlist verilog handoff templating comments vectors",
    "plh_sim.recordings.files": "formats samples sigmf_files wav npy text text_layout text_numbers",
    "plh_sim.recordings.front_end": "timing stream headers evidence search tracker receiver",
    "plh_sim.recordings.reports": "frame_log frame_files annotations remarks timeline",
    "plh_sim.rates": "plan tally workers informed boundary importance trials measure gap plots",
    "plh_sim.simulators": "verilate rtl",
    "plh_sim.cosim": "vectors",
    "plh_sim.sweeps": "decoders jobs checkpoint cluster verify",
}

NEW_NAMES = {
    f"{folder.rpartition('.')[0]}.{module}": f"{folder}.{module}"
    for folder, modules in _FOLDERS.items()
    for module in modules.split()
}


class _OldNames(MetaPathFinder, Loader):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in NEW_NAMES else None

    def exec_module(self, module: ModuleType) -> None:
        # An import gives whatever it finds in sys.modules after this call.
        sys.modules[module.__name__] = importlib.import_module(NEW_NAMES[module.__name__])


sys.meta_path.insert(0, _OldNames())


def submodules_on_demand(package: str) -> Callable[[str], ModuleType]:
    """A package's `__getattr__`: `plh.framing` then works after a bare `import plh`."""

    def submodule(name: str) -> ModuleType:
        if not name.isidentifier() or name.startswith("_") or not find_spec(f"{package}.{name}"):
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return importlib.import_module(f"{package}.{name}")

    return submodule
