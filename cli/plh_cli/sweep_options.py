"""The options that `cer` and `gap` both take, and the points that they stand for."""

from dataclasses import dataclass
from typing import Annotated, cast

from typer import Context, Option

from plh.decoders.strategy2 import DEFAULT_BETA
from plh.errors import PlhError
from plh_cli import options, rates
from plh_cli.groups import ArithmeticOptions, warn_unused
from plh_sim.rates.plan import Method, Plan
from plh_sim.sweeps.decoders import DecoderOptions
from plh_sim.sweeps.jobs import Job

_WidthsOrInterval = Annotated[
    list[str] | None,
    Option(
        "--precision",
        metavar="STAGE=BITS,...",
        help=f"{options.PRECISION_HELP}  A plain number here means --interval.",
    ),
]
_USED_BY = {
    ("alpha", "metric"): ("float", "fixed", "rtl"),
    ("input_bits", "level"): ("fixed", "rtl"),
    ("lanes",): ("rtl",),
    ("beta", "as_written"): ("strategy2", "strategy2-blind"),
    ("presume_psk",): ("strategy2-blind",),
}


@dataclass(frozen=True)
class SweepOptions(ArithmeticOptions):
    precision: _WidthsOrInterval = None
    decoder: rates.Decoders = "float,fixed"
    modcod: rates.Modcods = None
    beta: rates.Beta = DEFAULT_BETA
    as_written: rates.AsWritten = False
    presume_psk: rates.PresumePsk = False
    lanes: options.Lanes = None
    level: options.Level = None
    frequency: rates.Frequency = 0.0
    method: rates.Method = "importance"
    trials: rates.Trials = None
    errors: rates.Errors = None
    interval: rates.Precision = None
    seed: options.Seed = 1
    workers: rates.Workers = None
    scheduler: rates.Scheduler = None
    checkpoint: rates.CheckpointFile = None
    as_json: options.Json = False
    csv: options.Csv = None
    plot: options.Plot = None

    @property
    def widths(self) -> str:
        return ",".join(text for text in self.precision or () if _number(text) is None)

    @property
    def _interval(self) -> float | None:
        numbers = [one for one in map(_number, self.precision or ()) if one is not None]
        if numbers and self.interval is not None:
            raise PlhError("a number after --precision means --interval; give only one of the two")
        return numbers[-1] if numbers else self.interval

    def jobs(self, target: float | None = None) -> list[Job]:
        """One for each ModCod, at its threshold."""
        book, method = self.arithmetic.code, cast(Method, self.method)
        plan = Plan(method, self.trials, self.errors, self._interval, self.seed, self.workers)
        lanes = options.parse_lanes(self.lanes, book)
        strategy2 = self.beta, self.as_written, self.presume_psk
        settings = DecoderOptions(self.arithmetic, None, None, lanes, *strategy2)
        names = tuple(options.parse_names(self.decoder))
        level = self.arithmetic.level_dbfs if self.level is None else self.level
        channels = [
            rates.threshold_channel(book, word_id, self.input_bits, level, self.frequency)
            for word_id in rates.chosen_modcods(self.modcod, book)
        ]
        return [Job(names, settings, channel, plan, target) for channel in channels]

    def warn_unused(self, context: Context, saves_windows: bool = False) -> None:
        """Saved windows are the fixed decoder's input, so they use what it does."""
        used = options.parse_names(self.decoder) + ["fixed"] * saves_windows
        widths = {("precision",): ("fixed", "rtl")} if self.widths else {}
        for names, users in (_USED_BY | widths).items():
            if set(users).isdisjoint(used):
                warn_unused(context, *names, when=f"unless --decoder has {' or '.join(users)}")


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
