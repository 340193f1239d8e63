"""An import hook that keeps released paths and names working, with no trace in living code."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from operator import attrgetter
from types import ModuleType
from typing import Any

_PACKAGES = ("plh", "plh_hdl", "plh_sim", "plh_cli")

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


# By the module's present path. Each is defined, under the same name, in plh_cli/released.py.
_FRONT_END = "plh_sim.recordings.front_end"
RETIRED = {
    "plh.bit_true.arithmetic": "MANTISSA_BITS SQUARE_BITS LOG_INDEX_BITS LOG_FRACTION_BITS",
    "plh.codes.greedy": "noncoherent_distance",
    "plh_hdl.export.cores": "Core Port describe_core",
    "plh_hdl.gateware.config": "CORES ALL_LANES_UP_TO",
    "plh_hdl.gateware.deframer": "tag_fields",
    "plh_hdl.proof": "PROPERTIES",
    "plh_sim.cosim.cases": "Cases",
    "plh_cli.core": "core_config",
    "plh_sim.recordings.files.samples": "file_size",
    f"{_FRONT_END}.evidence": "SURE Sighting evidence cut_evidence likelihood "
    "one_dimensional_share share_their_errors",
    f"{_FRONT_END}.headers": "Sighting upright residual_frequency Headers.sight Headers.price",
    f"{_FRONT_END}.receiver": "DEFAULT_OFFSET MAX_OFFSET",
    f"{_FRONT_END}.search": "LEAD Search.leads",
    f"{_FRONT_END}.timing": "MAX_CLOCK_ERROR",
    f"{_FRONT_END}.tracker": "ON_TIME Tracker.sightings",
}


def _retired(name: str) -> Any:
    return attrgetter(name)(importlib.import_module("plh_cli.released"))


class _RetiredAttribute:
    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type) -> Any:
        value = _retired(self._name)
        return value.__get__(instance, owner) if hasattr(value, "__get__") else value


def _add_old_names(module: ModuleType) -> None:
    """A package also gets its modules: `plh.framing` works after a bare `import plh`."""
    path, own = module.__name__, vars(module)
    entries = RETIRED.get(path, "").split()
    names = [entry for entry in entries if "." not in entry]

    def missing(name: str) -> Any:
        if name in names:
            return _retired(name)
        if name == "__all__" and names:
            return [*(each for each in own if not each.startswith("_")), *names]
        is_public = name.isidentifier() and not name.startswith("_")
        if is_public and "__path__" in own and find_spec(f"{path}.{name}"):
            return importlib.import_module(f"{path}.{name}")
        raise AttributeError(f"module {path!r} has no attribute {name!r}")

    own.setdefault("__getattr__", missing)
    for owner, attribute in (entry.split(".") for entry in entries if "." in entry):
        setattr(own[owner], attribute, _RetiredAttribute(f"{owner}.{attribute}"))


class _OldNames(MetaPathFinder, Loader):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if fullname.partition(".")[0] not in _PACKAGES:
            return None
        later = sys.meta_path[sys.meta_path.index(self) + 1 :]
        others = (one.find_spec(fullname, path) for one in later)
        spec = None if fullname in NEW_NAMES else next(filter(None, others), None)
        if spec is None:
            return ModuleSpec(fullname, self) if fullname in NEW_NAMES | RETIRED else None
        if spec.loader and (fullname in RETIRED or spec.submodule_search_locations):
            run = spec.loader.exec_module

            def run_and_add(module: ModuleType) -> None:
                run(module)
                _add_old_names(module)

            spec.loader.exec_module = run_and_add  # type: ignore[method-assign]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in NEW_NAMES:
            # An import gives whatever it finds in sys.modules after this call.
            sys.modules[module.__name__] = importlib.import_module(NEW_NAMES[module.__name__])
        else:  # all of it is retired
            _add_old_names(module)


sys.meta_path.insert(0, _OldNames())
for _name in list(sys.modules):  # those whose import led here
    if _name.partition(".")[0] in _PACKAGES:
        _add_old_names(sys.modules[_name])
