from pathlib import Path

from plh.files import check_writable
from plh_cli import options, output
from plh_cli.core import core_config, core_files, write_folder


def command(
    folder: options.Folder = Path("build"),
    core: options.Core = "decoder",
    code: options.Code = "paper",
    alpha: options.Alpha = None,
    metric: options.Metric = None,
    input_bits: options.InputBits = 8,
    lanes: options.Lanes = None,
    target: options.Target = None,
    name: options.Name = None,
    max_offset: options.MaxOffset = None,
    dma: options.Dma = False,
    as_json: options.Json = False,
) -> None:
    """Write a core as one Verilog file, with its hand-off files.

    Those are a datasheet, Verilog and C headers, instantiation templates, timing constraints,
    a FuseSoC core, and a self-checking bench with its vectors. None of them needs Python.
    """
    from plh_hdl.export.cores import describe_core

    config = core_config(
        code, alpha, input_bits, lanes, name, core, metric, max_offset, target, dma
    )
    verilog = folder / f"{config.name}.v"
    check_writable(verilog)
    files = core_files(config)
    write_folder(folder, files, code)
    described = describe_core(config)
    if as_json:
        output.show_json(
            {
                "name": config.name,
                "lanes": config.lanes,
                "latency": described.latency,
                "clocks_per_header": described.clocks_per_header,
                "files": [str(folder / file) for file in files],
            }
        )
    else:
        output.show(f"Wrote {verilog} and {len(files) - 1} files beside it.")
        timing = (note for note in described.notes if note.startswith(("Latency", "Rate")))
        output.show("\n".join(timing))
        output.show(f"Its datasheet is {verilog.with_suffix('.md')}.")
