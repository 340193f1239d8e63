"""How many trials a point gets, and how they are drawn."""

from dataclasses import dataclass
from typing import Literal

from plh.errors import PlhError, brief, require_number, require_seed, require_whole
from plh_sim.rates.tally import Tally

Method = Literal["importance", "plain"]

DEFAULT_BUDGET = {"importance": 400_000, "plain": 10_000_000}
DEFAULT_ERRORS = 400
DEFAULT_PRECISION = 0.05
_LEAST_TILTED_TRIALS = 8192


@dataclass(frozen=True)
class Plan:
    """How to run a point. `trials` alone runs exactly so many; otherwise it is the budget."""

    method: Method = "importance"
    trials: int | None = None
    errors: int | None = None
    """Stop once every decoder has made this many errors."""
    precision: float | None = None
    """Stop once every 95% interval is within this fraction of its estimate."""
    seed: int = 1
    workers: int | None = None
    """Threads; every core by default. The results do not depend on it."""

    def __post_init__(self) -> None:
        if self.method not in DEFAULT_BUDGET:
            raise PlhError(f"unknown method {brief(self.method)}; give importance or plain")
        require_seed(self.seed)
        for what, value, most in (
            ("the number of trials", self.trials, 10**12),
            ("the number of errors", self.errors, 10**9),
            ("the number of workers", self.workers, 1024),
        ):
            if value is not None:
                require_whole(what, value, 1, most)
        if self.precision is not None:
            require_number("the precision", self.precision, 0.001, 0.5)

    @property
    def budget(self) -> int:
        return self.trials or DEFAULT_BUDGET[self.method]

    def stop_reason(self, tally: Tally) -> str | None:
        """Why the point is finished, if it is."""
        errors, precision = self.errors, self.precision
        if self.trials is errors is precision is None:
            if self.method == "plain":
                errors = DEFAULT_ERRORS
            else:
                precision = DEFAULT_PRECISION
        if errors and tally.errors.min() >= errors:
            return "errors"
        has_enough = self.method == "plain" or tally.trials >= _LEAST_TILTED_TRIALS
        decoders = range(len(tally.errors))
        if precision and has_enough and all(tally.is_precise(one, precision) for one in decoders):
            return "precision"
        return "budget" if tally.trials >= self.budget else None
