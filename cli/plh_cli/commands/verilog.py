from pathlib import Path

from typer import Context

from plh.files import check_writable
from plh_cli import options, output
from plh_cli.core import CoreOptions, core_files, write_folder
from plh_cli.groups import with_groups


@with_groups
def command(
    context: Context,
    chosen: CoreOptions,
    folder: options.Folder = Path("build"),
    target: options.Target = None,
    as_json: options.Json = False,
) -> None:
    """Write a core as one Verilog file, with its hand-off files.

    Those are a datasheet, Verilog and C headers, instantiation templates, timing constraints,
    a FuseSoC core, and a self-checking bench with its vectors. None of them needs Python.
    """
    config = chosen.config(context, target)
    verilog = folder / f"{config.name}.v"
    check_writable(verilog)
    files = core_files(config)
    write_folder(folder, files, chosen.code)
    if as_json:
        output.show_json(
            {
                "name": config.name,
                "lanes": config.lanes,
                "latency": config.latency,
                "clocks_per_header": config.clocks_per_header,
                "files": [str(folder / file) for file in files],
            }
        )
    else:
        output.show(f"Wrote {verilog} and {len(files) - 1} files beside it.")
        timing = (note for note in config.notes if note.startswith(("Latency", "Rate")))
        output.show("\n".join(timing))
        output.show(f"Its datasheet is {verilog.with_suffix('.md')}.")
