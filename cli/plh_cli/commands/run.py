from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from typer import Exit

from plh.codes.codebook import STRATEGY1
from plh.files import guard_outputs
from plh_cli import options, output, rates
from plh_cli.core import core_files, write_folder
from plh_cli.groups import ArithmeticOptions, with_groups
from plh_sim.channel import Channel
from plh_sim.export import to_csv
from plh_sim.figures import render
from plh_sim.rates.gap import GapPoint, find_gap
from plh_sim.rates.measure import measure
from plh_sim.rates.plan import Plan
from plh_sim.rates.plots import cer_figure
from plh_sim.sweeps.decoders import DecoderOptions, make_decoders

if TYPE_CHECKING:
    from plh_hdl.gateware.config import CoreConfig

_DECODERS = ("float", "fixed", "rtl")
_CURVE_DB = (-3, -2, -1, 0, 1)
"""Each curve's points, against the Es/N0 at which it crosses 1e-5."""
_QUICK_CLOCKS = 256
_SLOW_TRIALS = 8192
_SLOW_HEADERS = 64


@with_groups
def command(
    chosen: ArithmeticOptions,
    folder: options.Folder = Path("build"),
    lanes: options.Lanes = None,
    name: options.Name = None,
    modcod: rates.Modcods = None,
    level: options.Level = None,
    seed: options.Seed = 1,
    workers: rates.Workers = None,
    as_json: options.Json = False,
) -> None:
    """Write Verilog, co-simulate it, and measure its loss.

    It compares the float decoder, the bit-true model and the Verilog at a CER of 1e-5, and
    ends with a table and a plot. Exit 1 if the co-simulation finds a mismatch.
    """
    from plh_hdl.gateware.config import CoreConfig
    from plh_sim.cosim.check import cosimulate
    from plh_sim.cosim.vectors import case_maker
    from plh_sim.simulators.verilate import compiler

    arithmetic, book, code = chosen.arithmetic, chosen.book, chosen.code
    config = CoreConfig(arithmetic, lanes=options.parse_lanes(lanes, book), name=name)
    level = arithmetic.level_dbfs if level is None else level
    channels = [
        rates.threshold_channel(book, word_id, arithmetic.input_bits, level)
        for word_id in rates.chosen_modcods(modcod, book)
    ]
    slow = config.clocks_per_header > _QUICK_CLOCKS
    plan = Plan(trials=_SLOW_TRIALS if slow else None, seed=seed, workers=workers)
    verilog, plot, table = folder / f"{config.name}.v", folder / "cer.png", folder / "cer.csv"
    guard_outputs((verilog, plot, table, folder / "gap.csv"), [options.code_file(code)])
    compiler()

    with output.steps() as step:
        step("Generating the Verilog")
        files: dict[str, str | bytes] = {**core_files(config)}
        step("Co-simulating it with cocotb on Verilator")
        cases = case_maker(config, seed).standard(min(len(book), _SLOW_HEADERS) if slow else None)
        cosim = cosimulate(config, cases, verilog=str(files[verilog.name]))
        step("Compiling it for error rates")
        decoders = make_decoders(_DECODERS, DecoderOptions(arithmetic, lanes=config.lanes_option))
        gaps, curves = [], []
        for channel in channels:
            step(f"Measuring ModCod {channel.modcod}: float, fixed and Verilog")
            found = find_gap(decoders, channel, plan)
            gaps += found
            for point in _curve(channel, found[0]):
                curves += measure(decoders, point, plan if slow else replace(plan, precision=0.1))

    rows = rates.records(book, curves)
    files[plot.name] = render(cer_figure(book, curves, metric=chosen.metric), plot)
    files[table.name] = to_csv(rows)
    files["gap.csv"] = to_csv(rates.records(book, gaps))
    write_folder(folder, files, code)
    if as_json:
        paths = [str(folder / file) for file in files]
        results = {"cosim": asdict(cosim), "gaps": rates.records(book, gaps), "cer": rows}
        output.show_json(results | {"files": paths})
    else:
        output.show(f"{_describe(config)}\n{cosim.summary()}\n")
        output.show("The Es/N0 for a CER of 1e-5, and the loss against float, with 95% intervals:")
        output.show(rates.gap_table(book, gaps))
        output.show(f"\nVerilog: {verilog}\nPlot:    {plot}")
    if cosim.mismatches:
        output.note(f"plh: first mismatch: {cosim.first_mismatch}")
        raise Exit(1)


def _curve(channel: Channel, gap: GapPoint) -> list[Channel]:
    middle = channel.esn0_db if gap.esn0_db is None else round(2 * gap.esn0_db) / 2
    return [replace(channel, esn0_db=max(middle + step, -30)) for step in _CURVE_DB]


def _describe(config: "CoreConfig") -> str:
    arithmetic = config.arithmetic
    metric = "" if arithmetic.metric_name == STRATEGY1 else f"{arithmetic.metric_name} metric, "
    correlator = "a Hadamard transform" if config.cosets else f"{config.lanes} lanes"
    return (
        f"{config.name}: {len(config.code)} words, {metric}{arithmetic.input_bits}-bit input, "
        f"{correlator}, {config.clocks_per_header} clocks a header."
    )
