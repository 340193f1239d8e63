from functools import partial
from typing import Annotated, cast

from typer import Option

from plh.bit_true.arithmetic import Arithmetic
from plh.decoders.strategy2 import DEFAULT_BETA
from plh_cli import options, output, rates
from plh_sim.rates.measure import Method, Plan
from plh_sim.rates.plots import gap_figure
from plh_sim.sweeps.decoders import DecoderOptions
from plh_sim.sweeps.jobs import Job


def command(
    decoder: rates.Decoders = "float,fixed",
    modcod: rates.Modcods = None,
    target: Annotated[float, Option(help="The CER to reach.")] = 1e-5,
    code: options.Code = "paper",
    alpha: options.Alpha = None,
    beta: rates.Beta = DEFAULT_BETA,
    as_written: rates.AsWritten = False,
    presume_psk: rates.PresumePsk = False,
    input_bits: options.InputBits = 8,
    lanes: options.Lanes = None,
    level: options.Level = None,
    frequency: rates.Frequency = 0.0,
    method: rates.Method = "importance",
    trials: rates.Trials = None,
    errors: rates.Errors = None,
    precision: rates.Precision = None,
    seed: options.Seed = 1,
    workers: rates.Workers = None,
    scheduler: rates.Scheduler = None,
    checkpoint: rates.CheckpointFile = None,
    as_json: options.Json = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
    metric: options.Metric = None,
) -> None:
    """Find the Es/N0 at which the CER falls to 1e-5.

    The gap is that Es/N0 minus the ModCod's LDPC threshold, so negative is good. The loss is the
    extra Es/N0 that a decoder needs against float. Intervals are at 95%.
    """
    book = Arithmetic(code, alpha, input_bits).code
    plan = Plan(cast(Method, method), trials, errors, precision, seed, workers)
    channels = [
        rates.threshold_channel(book, word_id, input_bits, level, frequency)
        for word_id in rates.chosen_modcods(modcod, book)
    ]
    rates.check_outputs(csv, plot, checkpoint, code=code)
    lane_count = options.parse_lanes(lanes, book)
    settings = DecoderOptions(
        book, alpha, input_bits, lane_count, beta, as_written, presume_psk, metric
    )
    names = tuple(options.parse_names(decoder))
    jobs = [Job(names, settings, channel, plan, target) for channel in channels]
    results = rates.run_sweep(jobs, partial(rates.gap_table, book), checkpoint, scheduler)
    points = [point for result in results for point in result.points]

    for word_id in dict.fromkeys(p.modcod for p in points if p.threshold_db is None):
        output.note(f'Word {word_id} has no gap, since the codebook gives it no "threshold_db".')
    rows = rates.records(book, points)
    rates.save(rows, csv, plot, lambda: gap_figure(book, points, metric))
    if as_json:
        output.show_json(rows)
    else:
        output.show(rates.gap_table(book, points))
