"""How fast error rates are measured, beside a straightforward NumPy simulation.

Run it on an idle machine: `python benchmarks/error_rates.py`. If a row got far fewer cores than
it has threads, the machine was not idle.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

import plh
from plh_cli import output
from plh_sim.channel import Channel
from plh_sim.rates.gap import find_gap
from plh_sim.rates.measure import CerPoint, Plan, measure
from plh_sim.rates.workers import core_count
from plh_sim.sweeps.decoders import DecoderOptions, make_decoders

Result = TypeVar("Result")

CODE = plh.load_code("paper")
PLAIN_POINTS = ((1, -6.0), (6, 0.0))
PLAIN_TRIALS = 500_000
REPEATS = 5


def straightforward(modcod: int, esn0_db: float, trials: int, batch: int = 10_000) -> float:
    """The CER of Strategy 1 as one would first write it: vectorised, in doubles, on one thread."""
    rng = np.random.default_rng(1)
    word, sigma = CODE.word(modcod), np.sqrt(10 ** (-esn0_db / 10) / 2)
    shape, tail = (batch, CODE.max_length), (batch, CODE.max_length - word.length)
    errors = 0
    with threadpool_limits(1):
        for _ in range(trials // batch):
            payload = rng.choice(word.points, tail) * rng.choice([1, 1j, -1, -1j], tail)
            sent = np.hstack([np.tile(word.symbols, (batch, 1)), payload])
            noise = sigma * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape))
            received = sent * np.exp(2j * np.pi * rng.random((batch, 1))) + noise
            metrics = np.abs(received @ CODE.symbols.conj().T) ** 2 / CODE.lengths**CODE.alpha
            errors += int(np.sum(CODE.ids[metrics.argmax(axis=1)] != modcod))
    return errors / trials


def ours(decoder: plh.Decoder, channel: Channel, plan: Plan) -> CerPoint:
    return measure({"it": decoder}, channel, plan)[0]


def plain_cer(decoder: plh.Decoder, channel: Channel, workers: int) -> float:
    return ours(decoder, channel, Plan("plain", PLAIN_TRIALS, workers=workers)).cer


def timed(*works: Callable[[], Result]) -> list[tuple[float, float, Result]]:
    """For each work, its median run: the seconds, the cores that it got, and what it gave.

    The works take turns, so that a machine whose speed drifts favours none.
    """
    runs: list[list[tuple[float, float, Result]]] = [[] for _ in works]
    for _ in range(REPEATS):
        for work, own in zip(works, runs, strict=True):
            start, cpu_start = time.perf_counter(), time.process_time()
            result = work()
            seconds = time.perf_counter() - start
            own.append((seconds, (time.process_time() - cpu_start) / seconds, result))
    return [sorted(own, key=lambda run: run[0])[REPEATS // 2] for own in runs]


def plain_rows(fixed: plh.Decoder) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    for modcod, esn0_db in PLAIN_POINTS:
        channel = Channel(CODE, modcod, esn0_db)
        works: dict[tuple[str, int], Callable[[], float]] = {
            ("straightforward NumPy, float", 1): partial(
                straightforward, modcod, esn0_db, PLAIN_TRIALS
            )
        }
        for threads in (1, core_count()):
            works["plh, fixed", threads] = partial(plain_cer, fixed, channel, threads)
        runs = timed(*works.values())
        for (name, threads), (seconds, cores, cer) in zip(works, runs, strict=True):
            speed = f"{PLAIN_TRIALS / seconds:,.0f}", f"{runs[0][0] / seconds:.1f}"
            rows.append((modcod, name, threads, f"{cores:.2f}", f"{cer:.2e}", *speed))
    return rows


def importance_rows(decoders: dict[str, plh.Decoder]) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    for modcod, esn0_db in PLAIN_POINTS:
        for target in (1e-5, 1e-10):
            start = Channel(CODE, modcod, esn0_db)
            crossing = find_gap({"fixed": decoders["fixed"]}, start, target=target)[0].esn0_db
            assert crossing is not None
            channel = Channel(CODE, modcod, round(crossing, 2))
            for name, decoder in decoders.items():
                [(seconds, _, point)] = timed(partial(ours, decoder, channel, Plan(precision=0.1)))
                reached = f"{point.cer:.2e}", f"±{point.high / point.cer - 1:.1%}", point.trials
                rows.append((modcod, channel.esn0_db, name, *reached, f"{seconds:.2f}"))
    return rows


def main() -> None:
    decoders = make_decoders(["fixed", "rtl"], DecoderOptions(CODE))
    output.show(f"Plain trials, on a machine of {core_count()} cores")
    columns = ("ModCod", "<Simulation", "Threads", "Cores got", "CER", "Trials/s", "Speed-up")
    output.show(output.table(columns, plain_rows(decoders["fixed"])))
    output.show("\nImportance sampling to ±10% or better, with the Verilog already compiled")
    titles = ("ModCod", "Es/N0", "<Decoder", "CER", "Interval", "Trials", "Seconds")
    output.show(output.table(titles, importance_rows(decoders)))


if __name__ == "__main__":
    main()
