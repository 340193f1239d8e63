from dataclasses import replace
from pathlib import Path
from typing import Annotated, cast

from typer import Option

from plh.bit_true.arithmetic import Arithmetic
from plh.decoders.strategy2 import DEFAULT_BETA
from plh_cli import options, output, rates
from plh_sim.rates.measure import Method, Plan
from plh_sim.rates.plots import cer_figure
from plh_sim.sweeps.decoders import DecoderOptions
from plh_sim.sweeps.jobs import Job, failing_windows


def command(
    decoder: rates.Decoders = "float,fixed",
    modcod: rates.Modcods = None,
    esn0: Annotated[
        str | None,
        Option(
            metavar="LIST",
            help="Es/N0 in dB: a value, a list, or a range such as --esn0=-6:-2:0.5.  "
            "[default: from 5 dB below each ModCod's threshold up to it]",
        ),
    ] = None,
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
    save_failures: Annotated[
        Path | None,
        Option(metavar="FILE", help="Also save each point's first 100 failing windows, as .npz."),
    ] = None,
    metric: options.Metric = None,
) -> None:
    """Measure codeword error rates against Es/N0.

    All decoders see the same trials, so each one's loss against float is measured closely.
    By default a point ends at ±5% or 400,000 trials; if plain, at 400 errors or 10 million trials.
    """
    book = Arithmetic(code, alpha, input_bits).code
    plan = Plan(cast(Method, method), trials, errors, precision, seed, workers)
    grid = None if esn0 is None else options.parse_numbers(esn0, "--esn0")
    channels = []
    for word_id in rates.chosen_modcods(modcod, book):
        channel = rates.threshold_channel(book, word_id, input_bits, level, frequency)
        values = grid or [round(channel.esn0_db - below, 3) for below in range(5, -1, -1)]
        channels += [replace(channel, esn0_db=value) for value in values]
    rates.check_outputs(csv, plot, checkpoint, save_failures, code=code)
    lane_count = options.parse_lanes(lanes, book)
    settings = DecoderOptions(
        book, alpha, input_bits, lane_count, beta, as_written, presume_psk, metric
    )
    names = tuple(options.parse_names(decoder))
    jobs = [Job(names, settings, channel, plan) for channel in channels]
    results = rates.run_sweep(jobs, rates.cer_table, checkpoint, scheduler)
    points = [point for result in results for point in result.points]

    rows = rates.records(book, points)
    archives = {}
    if save_failures:
        failures = failing_windows(jobs, results)
        archives[save_failures] = failures.to_bytes()
    rates.save(rows, csv, plot, lambda: cer_figure(book, points, metric=metric), archives)
    if save_failures:
        output.note(
            f"Saved {len(failures)} failing windows in {save_failures}, for `plh cosim --replay`."
        )
    if as_json:
        output.show_json(rows)
    else:
        output.show(rates.cer_table(points))
