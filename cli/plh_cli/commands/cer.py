from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from plh_cli import options, output, rates
from plh_cli.groups import with_groups
from plh_cli.sweep_options import SweepOptions
from plh_sim.rates.plots import cer_figure
from plh_sim.sweeps.jobs import failing_windows


@with_groups
def command(
    context: Context,
    sweep: SweepOptions,
    esn0: Annotated[
        str | None,
        Option(
            metavar="LIST",
            help="Es/N0 in dB: a value, a list, or a range such as --esn0=-6:-2:0.5.  "
            "[default: from 5 dB below each ModCod's threshold up to it]",
        ),
    ] = None,
    save_failures: Annotated[
        Path | None,
        Option(metavar="FILE", help="Also save each point's first 100 failing windows, as .npz."),
    ] = None,
) -> None:
    """Measure codeword error rates against Es/N0.

    All decoders see the same trials, so each one's loss against float is measured closely.
    By default a point ends at ±5% or 400,000 trials; if plain, at 400 errors or 10 million trials.
    """
    grid = None if esn0 is None else options.parse_numbers(esn0, "--esn0")
    jobs = [
        replace(job, channel=replace(job.channel, esn0_db=value))
        for job in sweep.jobs()
        for value in grid or [round(job.channel.esn0_db - below, 3) for below in range(5, -1, -1)]
    ]
    rates.check_outputs(sweep.csv, sweep.plot, sweep.checkpoint, save_failures, code=sweep.code)
    sweep.warn_unused(context, saves_windows=save_failures is not None)
    results = rates.run_sweep(jobs, rates.cer_table, sweep.checkpoint, sweep.scheduler)
    points = [point for result in results for point in result.points]

    book = sweep.book
    rows = rates.records(book, points)
    archives = {}
    if save_failures:
        failures = failing_windows(jobs, results)
        archives[save_failures] = failures.to_bytes()
    rates.save(
        rows, sweep.csv, sweep.plot, lambda: cer_figure(book, points, metric=sweep.metric), archives
    )
    if save_failures:
        output.note(
            f"Saved {len(failures)} failing windows in {save_failures}, for `plh cosim --replay`."
        )
    if sweep.as_json:
        output.show_json(rows)
    else:
        output.show(rates.cer_table(points))
