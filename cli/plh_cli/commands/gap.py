from functools import partial
from typing import Annotated

from typer import Context, Option

from plh_cli import output, rates
from plh_cli.groups import with_groups
from plh_cli.sweep_options import SweepOptions
from plh_sim.rates.plots import gap_figure


@with_groups
def command(
    context: Context,
    sweep: SweepOptions,
    target: Annotated[float, Option(help="The CER to reach.")] = 1e-5,
) -> None:
    """Find the Es/N0 at which the CER falls to 1e-5.

    The gap is that Es/N0 minus the ModCod's LDPC threshold, so negative is good. The loss is the
    extra Es/N0 that a decoder needs against float. Intervals are at 95%.
    """
    book, jobs = sweep.book, sweep.jobs(target)
    rates.check_outputs(sweep.csv, sweep.plot, sweep.checkpoint, code=sweep.code)
    table = partial(rates.gap_table, book)
    sweep.warn_unused(context)
    results = rates.run_sweep(jobs, table, sweep.checkpoint, sweep.scheduler)
    points = [point for result in results for point in result.points]

    for word_id in dict.fromkeys(p.modcod for p in points if p.threshold_db is None):
        output.note(f'Word {word_id} has no gap, since the codebook gives it no "threshold_db".')
    rows = rates.records(book, points)
    rates.save(rows, sweep.csv, sweep.plot, lambda: gap_figure(book, points, sweep.metric))
    if sweep.as_json:
        output.show_json(rows)
    else:
        output.show(table(points))
