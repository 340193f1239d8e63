"""What the commands that build a core share."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from typer import Context

from plh.bit_true.arithmetic import Arithmetic
from plh.codes.builtin import BUILT_IN
from plh.errors import PlhError, PlhWarning
from plh.files import write_files
from plh_cli import options
from plh_cli.groups import FrameOptions, warn_unused

if TYPE_CHECKING:
    from plh_hdl.gateware.config import CoreConfig


@dataclass(frozen=True)
class CoreOptions(FrameOptions):
    core: options.Core = "decoder"
    lanes: options.Lanes = None
    name: options.Name = None
    max_offset: options.MaxOffset = None
    dma: options.Dma = False
    carrier_recovery: options.CarrierRecovery = False
    precoded: options.Precoded = False
    unshared: options.Unshared = False

    def config(
        self, context: Context, target: str | None = None, arithmetic: Arithmetic | None = None
    ) -> "CoreConfig":
        """`arithmetic` stands in for that of the options. Warns of those that the core ignores."""
        from plh_hdl.gateware.config import KINDS, CoreConfig  # Amaranth is slow to import

        arithmetic = arithmetic or self.arithmetic
        lanes = options.parse_lanes(self.lanes, arithmetic.code)
        own = {name: getattr(self, name) for kind in KINDS.values() for name in kind.own_options}
        config = CoreConfig(
            arithmetic, lanes=lanes, name=self.name, core=self.core.lower(), target=target, **own
        )
        ignored = config.ignores - ({"target"} if target is None else set())
        warn_unused(context, *ignored, when=f"on the {config.core}")
        return config


def core_files(config: "CoreConfig") -> dict[str, str]:
    """The Verilog and everything that goes with it, by file name."""
    from plh_hdl.export.handoff import handoff_files
    from plh_sim.cosim.vectors import bench_vectors

    return handoff_files(config, bench_vectors(config))


def write_folder(folder: Path, files: dict[str, Any], code: str) -> None:
    """Write all or nothing, and never over the codebook file that `code` names."""
    makefile = folder / "Makefile"
    if makefile.name in files and makefile.exists() and not _is_generated(makefile):
        files["bench.mk"] = files.pop(makefile.name)  # in place, for the caller's list of files
        message = (
            f"{makefile} is yours, so plh's is bench.mk; run the bench with `make -f bench.mk`"
        )
        warnings.warn(message, PlhWarning, stacklevel=1)
    paths = {folder / name: content for name, content in files.items()}
    source = None if code in BUILT_IN else Path(code).resolve()
    for path in [path for path in paths if path.resolve() == source]:
        if not path.name.endswith("_code.json"):
            raise PlhError(f"{path} is the codebook, and would be overwritten; give another -o")
        del paths[path]
    write_files(paths)


def _is_generated(makefile: Path) -> bool:
    return makefile.is_file() and makefile.read_bytes().startswith(b"# Written by `plh verilog`")
