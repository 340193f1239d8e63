import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from rich.table import Table
from typer import Argument, Context, Option

from plh.bit_true.tracing import Stage, Trace, trace
from plh.errors import require_seed, require_whole
from plh_cli import options, output, rates
from plh_cli.groups import ArithmeticOptions, warn_unused, was_given, with_groups
from plh_sim.failures import load_failures

Row = dict[str, Any]


@with_groups
def command(
    context: Context,
    given: ArithmeticOptions,
    file: Annotated[
        Path | None,
        Argument(
            metavar="[FILE]",
            help="Windows that `plh cer --save-failures` saved. Without it, a window is drawn.",
        ),
    ] = None,
    window: Annotated[int, Option(help="Which of the file's windows, from 0.")] = 0,
    modcod: Annotated[
        int | None, Option(help="The id of the word to send.  [default: the first]")
    ] = None,
    esn0: Annotated[
        float | None, Option(help="Es/N0 in dB.  [default: the ModCod's threshold]")
    ] = None,
    level: options.Level = None,
    seed: options.Seed = 1,
    words: Annotated[
        str | None,
        Option(
            metavar="LIST",
            help="The ids of the words to follow: 1,6 or 3-5 or all.  "
            "[default: the two best, and the one sent]",
        ),
    ] = None,
    symbols: Annotated[bool, Option("--symbols", help="Also show each input symbol.")] = False,
    as_json: options.Json = False,
) -> None:
    """Show one window at every stage, beside the float decoder.

    Each stage has the name of its signal in the Verilog. A file gives its own arithmetic, but
    --precision, --alpha and --metric replace those parts of it.
    """
    if file:
        failures = load_failures(file)
        require_whole("--window", window, 0, len(failures) - 1)
        drawing = "code", "input_bits", "modcod", "esn0", "level", "seed"
        warn_unused(context, *drawing, when="on a saved window")
        parts = {"alpha": given.alpha, "metric": given.metric, "precision": given.widths}
        changes = {name: value for name, value in parts.items() if was_given(context, name)}
        traced = trace(failures.arithmetic.changed(**changes), failures.samples[window])
        sent, esn0 = int(failures.sent[window]), float(failures.esn0_db[window])
    else:
        warn_unused(context, "window", when="without a file")
        require_seed(seed)
        sent = given.book.words[0].id if modcod is None else modcod
        level = given.arithmetic.level_dbfs if level is None else level
        channel = rates.threshold_channel(given.book, sent, given.input_bits, level)
        esn0 = channel.esn0_db if esn0 is None else esn0
        traced = trace(given.arithmetic, replace(channel, esn0_db=esn0).windows(1, seed)[0])

    code = traced.arithmetic.code
    winner, golden = int(traced.ranking[0]), int(traced.float_ranking[0])
    usual = dict.fromkeys([*traced.ranking[:2].tolist(), golden, sent])
    ids = list(usual) if words is None else options.parse_ids(words, code, "--words")
    followed = [_word(traced, word_id) for word_id in ids]
    inputs = [
        {"symbol": place} | _row(name, stage, place)
        for place in range(code.max_length * symbols)
        for name, stage in traced.inputs.items()
    ]
    if as_json:
        head = {"sent": sent, "esn0_db": esn0, "id": winner, "float_id": golden}
        output.show_json(head | {"symbols": inputs, "words": followed})
        return
    output.show(
        f"Word {sent} was sent at {esn0:g} dB. The core picks {winner}, and float picks {golden}."
    )
    if inputs:
        output.show("")
        output.show(_table([one | {"stage": f"{one['stage']} {one['symbol']}"} for one in inputs]))
    for word in followed:
        wrapped = ". Its sum overflowed" * word["overflowed"]
        output.show(f"\nWord {word['id']}, L = {code.word(word['id']).length}{wrapped}")
        output.show(_table(word["stages"]))


def _word(traced: Trace, word_id: int) -> Row:
    place = traced.arithmetic.code.index(word_id)
    stages = [_row(name, stage, place) for name, stage in traced.stages.items()]
    return {"id": word_id, "overflowed": bool(traced.overflowed[place]), "stages": stages}


def _row(name: str, stage: Stage, place: int) -> Row:
    value, ideal = float(stage.value[place]), float(stage.ideal[place])
    is_finite = math.isfinite(ideal)
    return {
        "stage": name,
        "signal": stage.signal,
        "format": stage.format.dtype,
        "integer": int(np.ldexp(value, stage.format.fraction)),
        "value": value,
        "float": ideal if is_finite else None,
        "error": value - ideal if is_finite else None,
    }


def _table(rows: list[Row]) -> Table:
    def cells(row: Row) -> list[object]:
        numbers = (
            None if row[key] is None else f"{row[key]:.4f}" for key in ("value", "float", "error")
        )
        module = row["signal"].rpartition(".")[0]
        return [row["stage"], row["format"], row["integer"], *numbers, module]

    columns = "<Signal", "<Format", "Integer", "Value", "Float", "Error", "<In"
    return output.table(columns, map(cells, rows))
