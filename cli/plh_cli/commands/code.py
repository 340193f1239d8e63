import sys
from typing import Annotated

import typer

from plh.builtin import BUILT_IN, load_code
from plh.codebook import Codebook
from plh.codebook_file import codebook_to_json
from plh.text import one_line
from plh_cli import options, output

command = typer.Typer(help="List and show codebooks.", rich_markup_mode=None)


@command.command("list")
def list_codes(as_json: options.Json = False) -> None:
    """List the built-in codebooks."""
    summaries = [_summary(load_code(name)) for name in BUILT_IN]
    if as_json:
        output.show_json(summaries)
    else:
        columns = ("<Name", "Words", "Shortest", "Longest", "Mean length", "α")
        output.show(output.table(columns, (list(summary.values()) for summary in summaries)))


@command.command()
def show(
    name: Annotated[
        str, typer.Argument(metavar="NAME|FILE", help="A built-in code or a codebook file.")
    ] = "paper",
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the codebook file, which --code reads.")
    ] = False,
) -> None:
    """Show a codebook's words."""
    code = load_code(name)
    if as_json:
        sys.stdout.write(codebook_to_json(code))
        return
    output.show(
        f"{one_line(code.name)}: {len(code)} words, mean length {code.mean_length:.1f}, "
        f"α = {code.alpha:g}, preamble {code.preamble or 'none'}"
    )
    columns = ("Id", "<Name", "L", "Threshold dB", "Payload", "<Phases")
    rows = (
        (w.id, w.name, w.length, w.threshold_db, w.payload_symbols, w.phases) for w in code.words
    )
    output.show(output.table(columns, rows))


def _summary(code: Codebook) -> dict[str, object]:
    return {
        "name": code.name,
        "words": len(code),
        "min_length": int(code.lengths.min()),
        "max_length": code.max_length,
        "mean_length": round(code.mean_length, 2),
        "alpha": code.alpha,
    }
