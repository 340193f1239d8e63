"""Designing a codebook and checking each of its modes by simulation."""

from collections.abc import Callable
from dataclasses import dataclass

from plh.codes.builtin import CodeSource, load_code
from plh.codes.codebook import NORMALISED, Codebook
from plh.design.modes import Mode, System
from plh.design.search import Search
from plh_sim.channel import Channel
from plh_sim.rates.measure import CerPoint, Plan, measure
from plh_sim.sweeps.decoders import DecoderOptions, make_decoders

STRONG_DB = 30.0
_STRONG_STEP_DB = 10.0
_ROUNDS = 3
_COARSE_TRIALS, _FINE_TRIALS = 4096, 100_000

Progress = Callable[[str], None]


@dataclass(frozen=True)
class Verdict:
    """One mode's CER at the lowest Es/N0 that it must serve, and on a strong signal."""

    id: int
    name: str
    length: int
    esn0_db: float
    float_cer: float
    fixed_cer: float
    """For the bit-true model at 8 bits, which is what the Verilog computes."""
    strong_db: float
    strong_cer: float
    """The worse of the two decoders."""
    high: float
    """The highest upper end among the 95% intervals of all these."""
    passed: bool


def verify(
    code: CodeSource,
    system: System,
    seed: int = 1,
    workers: int | None = None,
    progress: Progress = lambda _: None,
) -> list[Verdict]:
    """A mode passes only if every interval lies wholly under the target."""
    code = load_code(code)
    decoders = make_decoders(["float", "fixed"], DecoderOptions(code))

    def simulate(mode: Mode, esn0_db: float) -> list[CerPoint]:
        channel = Channel(code, mode.id, esn0_db)
        points = measure(decoders, channel, Plan(trials=_COARSE_TRIALS, seed=seed, workers=workers))
        if any(system.target / 4 < p.high and p.low < 4 * system.target for p in points):
            finer = Plan(trials=_FINE_TRIALS, precision=0.03, seed=seed, workers=workers)
            return measure(decoders, channel, finer)
        return points

    verdicts = []
    for done, mode in enumerate(system.modes):
        if done % max(8, len(system.modes) // 20) == 0:
            progress(f"Simulating mode {done + 1} of {len(system.modes)}")
        weak_db = system.esn0_db(mode)
        strong_db = min(max(STRONG_DB, weak_db + _STRONG_STEP_DB), 60.0)
        weak, strong = simulate(mode, weak_db), simulate(mode, strong_db)
        high = max(point.high for point in weak + strong)
        verdicts.append(
            Verdict(
                id=mode.id,
                name=mode.name,
                length=code.word(mode.id).length,
                esn0_db=weak_db,
                float_cer=weak[0].cer,
                fixed_cer=weak[1].cer,
                strong_db=strong_db,
                strong_cer=max(point.cer for point in strong),
                high=high,
                passed=high < system.target,
            )
        )
    return verdicts


def search_and_verify(
    system: System,
    alpha: float | None = None,
    seed: int = 1,
    effort: float = 1.0,
    workers: int | None = None,
    progress: Progress = lambda _: None,
) -> tuple[Codebook, list[Verdict]]:
    """Search, and search on for any mode that simulation finds over the target."""
    search = Search(system, seed, effort, progress)
    code = search.run(alpha)
    if system.metric == NORMALISED:
        progress("Simulating each mode, to calibrate the search's bounds")
        code = search.calibrate(_weak_signal_rates(code, system, seed, workers))
    verdicts = verify(code, system, seed, workers, progress)
    for _ in range(_ROUNDS):
        over = {verdict.id: verdict.high for verdict in verdicts if not verdict.passed}
        if not over:
            break
        progress(f"Simulation finds {len(over)} of the modes over the target; searching on")
        code = search.tighten(over)
        verdicts = verify(code, system, seed, workers, progress)
    return code, verdicts


def _weak_signal_rates(
    code: Codebook, system: System, seed: int, workers: int | None
) -> dict[int, float]:
    """By id, the worse of the float and the fixed CER at the lowest Es/N0 that a mode serves."""
    decoders = make_decoders(["float", "fixed"], DecoderOptions(code))
    plan = Plan(trials=_FINE_TRIALS, precision=0.06, seed=seed, workers=workers)
    channels = [Channel(code, mode.id, system.esn0_db(mode)) for mode in system.modes]
    return {one.modcod: max(p.cer for p in measure(decoders, one, plan)) for one in channels}
