"""The search for words, lengths and α together: short anneals find α, and a long one the words."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from plh.codes.codebook import MAX_ALPHA, Codebook
from plh.codes.phases import phases_from_bits
from plh.design.annealing import SIGNS, Annealer, Draft, Signs
from plh.design.modes import System
from plh.design.pairwise import pairwise_errors
from plh.errors import PlhError, require_number, require_seed

MAX_MODES = 256
_BOUND_SHARE = 0.9
"""The share of the target that a union bound may take, so that simulation can confirm the rest."""
_CALIBRATED_SHARE = 0.85
"""The same for a calibrated bound, which also bears the error of its measurement."""
_CALIBRATION_RANGE = (0.4, 2.5)
_FIRST_ALPHAS = (0.6, 0.9, 1.2, 1.5)
_ALPHA_STEPS = (0.15, 0.05)
_SHORT_SWEEPS, _LONG_SWEEPS = 400, 3000
_HOT, _MILD, _WARM, _COLD = 0.5, 0.2, 0.1, 0.04

Progress = Callable[[str], None]


class Search:
    """The same seed gives the same code. The time taken is in proportion to `effort`."""

    def __init__(
        self,
        system: System,
        seed: int = 1,
        effort: float = 1.0,
        progress: Progress = lambda _: None,
    ) -> None:
        require_seed(seed)
        require_number("the effort", effort, 0.01, 1000)
        self._system, self._progress = system, progress
        self._modes = sorted(system.modes, key=lambda mode: mode.threshold_db)
        self._snrs = np.array([10 ** (system.esn0_db(mode) / 10) for mode in self._modes])
        self._check_reachable()
        self._errors = [pairwise_errors(system, mode) for mode in self._modes]
        self._allowances = np.full(len(self._modes), _BOUND_SHARE * system.target)
        self._rng = np.random.default_rng(seed)
        # A sweep's time grows as the square of the modes, so a large system gets fewer.
        self._effort = effort * min(1, 48 / len(self._modes))
        self._best = Draft(self._random_words(), 1.0, np.full(len(self._modes), np.inf))

    def run(self, alpha: float | None = None) -> Codebook:
        """The shortest code found whose union bounds meet the target, or else the nearest."""
        if alpha is None:
            self._find_alpha()
            alpha = self._best.alpha
        require_number("alpha", alpha, 0, MAX_ALPHA)
        self._keep(self._anneal(self._best.signs, alpha, _LONG_SWEEPS, _HOT))
        return self._codebook()

    def tighten(self, measured: Mapping[int, float]) -> Codebook:
        """Search on, for modes whose measured CER, given by id, is over the target."""
        for place, mode in enumerate(self._modes):
            if mode.id in measured:
                bound = self._allowances[place] * min(self._best.loads[place], 1)
                self._allowances[place] = (
                    bound * _BOUND_SHARE * self._system.target / measured[mode.id]
                )
        self._best = self._anneal(self._best.signs, self._best.alpha, _SHORT_SWEEPS, _WARM)
        return self._codebook()

    def calibrate(self, measured: Mapping[int, float]) -> Codebook:
        """Search on, with each mode's bound scaled to the CER measured for it, given by id.

        The normalised metric's bound can be twice the truth for a long word, and two thirds of it
        for a short one. That ratio hardly changes as the words do.
        """
        bounds = self._allowances * self._best.loads
        rates = np.array([measured[mode.id] for mode in self._modes])
        ratios = np.clip((rates + 1e-100) / (bounds + 1e-100), *_CALIBRATION_RANGE)
        self._allowances = _CALIBRATED_SHARE * self._system.target / ratios
        self._best = self._anneal(self._best.signs, self._best.alpha, _LONG_SWEEPS // 2, _MILD)
        return self._codebook()

    def _find_alpha(self) -> None:
        start = self._best.signs
        for alpha in _FIRST_ALPHAS:
            self._keep(self._anneal(start, alpha, _SHORT_SWEEPS, _HOT))
        for step in _ALPHA_STEPS:
            start, middle = self._best.signs, self._best.alpha
            for alpha in (middle - step, middle + step):
                self._keep(self._anneal(start, round(alpha, 2), _SHORT_SWEEPS, _HOT))

    def _anneal(self, signs: Signs, alpha: float, sweeps: int, heat: float) -> Draft:
        annealer = Annealer(self._errors, self._allowances, signs, alpha, self._rng)
        sweeps = math.ceil(sweeps * self._effort)
        reported = max(1, math.ceil(_SHORT_SWEEPS * self._effort))
        for done, temperature in enumerate(np.geomspace(heat, _COLD, sweeps), start=1):
            annealer.sweep(temperature)
            if done % reported == 0 or done == sweeps:
                over = np.count_nonzero(annealer.best.loads > 1)
                self._progress(
                    f"α = {alpha:g}, sweep {done} of {sweeps}: "
                    f"mean length {annealer.best.lengths.mean():.2f}"
                    + (f", with {over} of the modes over the target" if over else "")
                )
        return annealer.best

    def _keep(self, draft: Draft) -> None:
        self._best = min(self._best, draft, key=lambda one: one.rank)

    def _random_words(self) -> Signs:
        """A start with lengths near those that such a target usually takes."""
        exponent = math.log(len(self._modes) / self._system.target)
        lengths = np.maximum(2.4 * exponent / self._snrs, exponent)
        longest = min(self._system.max_length, 3 * math.ceil(lengths.max()))
        signs = self._rng.choice(SIGNS, (len(lengths), longest))
        return signs * (np.arange(longest) < lengths[:, None])

    def _codebook(self) -> Codebook:
        phases: dict[int, str] = {}
        for mode, signs in zip(self._modes, self._best.signs, strict=True):
            # A word and its negative are one to the receiver, and a first bit of 0 is cheaper.
            bits = "".join("0" if sign == signs[0] else "1" for sign in signs[signs != 0])
            if phases_from_bits(bits) in phases.values():
                raise self._system.unreachable(mode, "no word of its own was found")
            phases[mode.id] = phases_from_bits(bits)
        in_order = [phases[mode.id] for mode in self._system.modes]
        return self._system.codebook(in_order, self._best.alpha)

    def _check_reachable(self) -> None:
        system = self._system
        if len(self._modes) > MAX_MODES:
            raise PlhError(
                f"the search takes up to {MAX_MODES} modes, not {len(self._modes)}; "
                "give --method greedy"
            )
        # Two modes that are both this weak cannot beat a pair of orthogonal words, and one
        # alone cannot beat coherent detection of opposite words.
        if math.erfc(math.sqrt(system.max_length * self._snrs[0])) / 2 > system.target or (
            math.exp(-system.max_length * self._snrs[1] / 2) / 2 > system.target
        ):
            raise system.unreachable(self._modes[0], "a single rival word would win too often")
        if len(self._modes) > 2 ** (system.max_length - 1):
            raise system.unreachable(self._modes[-1], "there are too few different words")
