"""What the commands that build a core share."""

from pathlib import Path
from typing import TYPE_CHECKING

from plh.codes.builtin import BUILT_IN, CodeSource, load_code
from plh.errors import PlhError
from plh.files import write_files
from plh_cli.options import parse_lanes

if TYPE_CHECKING:
    from plh_hdl.gateware.config import CoreConfig


def core_config(
    code: CodeSource,
    alpha: float | None,
    input_bits: int,
    lanes: str | None,
    name: str | None = None,
    core: str = "decoder",
    metric: str | None = None,
    max_offset: float | None = None,
    target: str | None = None,
    dma: bool = False,
) -> "CoreConfig":
    from plh_hdl.gateware.config import CoreConfig  # Amaranth is slow to import

    book = load_code(code)
    chosen = parse_lanes(lanes, book)
    return CoreConfig(
        book, alpha, input_bits, chosen, name, core.lower(), metric, max_offset, target, dma
    )


def core_files(config: "CoreConfig") -> dict[str, str]:
    """The Verilog and everything that goes with it, by file name."""
    from plh_hdl.export.handoff import handoff_files
    from plh_sim.cosim.vectors import bench_vectors

    return handoff_files(config, bench_vectors(config))


def write_folder(folder: Path, files: dict[str, str] | dict[str, str | bytes], code: str) -> None:
    """Write all or nothing, and never over the codebook file that `code` names."""
    paths = {folder / name: content for name, content in files.items()}
    source = None if code in BUILT_IN else Path(code).resolve()
    for path in [path for path in paths if path.resolve() == source]:
        if not path.name.endswith("_code.json"):
            raise PlhError(f"{path} is the codebook, and would be overwritten; give another -o")
        del paths[path]
    write_files(paths)
