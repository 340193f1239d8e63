"""Decoders and receivers by the names that the commands take."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from plh.bit_true.arithmetic import Arithmetic
from plh.bit_true.fixed import FixedDecoder
from plh.bit_true.precision import PrecisionSource
from plh.decoders.baselines import SimpleDecoder, StandardDecoder
from plh.decoders.decisions import Decoder
from plh.decoders.golden import FloatDecoder
from plh.decoders.strategy2 import DEFAULT_BETA, MAX_BETA
from plh.errors import PlhError, brief, require_number, require_type
from plh.receiver import FixedReceiver, StreamReceiver
from plh_sim.rates.informed import BlindStrategy2, Genie, Strategy2


@dataclass(frozen=True)
class DecoderOptions:
    """`code` may be an `Arithmetic`, which then stands for all of its own parts too."""

    code: Any
    alpha: float | None = None
    input_bits: int | None = None
    lanes: int | Literal["transform"] | None = None
    beta: float = DEFAULT_BETA
    as_written: bool = False
    """Strategy 2 takes the paper's weight, β/σ² with no cap."""
    presume_psk: bool = False
    """Blind Strategy 2 is not told the constellation of the block that it measures."""
    metric: str | None = None
    """For float, fixed and rtl. None stands for the code's own."""
    precision: PrecisionSource | None = None

    def __post_init__(self) -> None:
        require_number("beta", self.beta, 0, MAX_BETA)
        # A saved point's key is made of the fields, so they are spelt as releases spelt them.
        whole = self.arithmetic
        metric = None if whole.metric_name == whole.code.metric else whole.metric_name
        vars(self).update(code=whole.code, input_bits=whole.input_bits, metric=metric)
        vars(self).update(precision=None if whole.precision.is_default else str(whole.precision))
        if self.alpha is None and whole.alpha != whole.code.alpha:
            vars(self).update(alpha=whole.alpha)

    @cached_property
    def arithmetic(self) -> Arithmetic:
        return Arithmetic.of(self.code, self.alpha, self.input_bits, self.metric, self.precision)


def _rtl(options: DecoderOptions) -> Decoder:
    from plh_sim.simulators.rtl import RtlDecoder  # Amaranth loads only when the Verilog is wanted

    return RtlDecoder(options.arithmetic, lanes=options.lanes)


DECODERS: dict[str, Callable[[DecoderOptions], Decoder]] = {
    "float": lambda o: FloatDecoder(o.code, o.alpha, o.metric),
    "fixed": lambda o: FixedDecoder(o.arithmetic),
    "rtl": _rtl,
    "strategy2": lambda o: Strategy2(o.code, o.beta, o.as_written),
    "strategy2-blind": lambda o: BlindStrategy2(o.code, o.beta, o.as_written, o.presume_psk),
    "standard": lambda o: StandardDecoder(o.code),
    "simple": lambda o: SimpleDecoder(o.code),
    "genie": lambda o: Genie(o.code),
}


def _rtl_receiver(options: DecoderOptions, max_offset: float) -> StreamReceiver:
    from plh_sim.simulators.rtl_receiver import RtlReceiver

    return RtlReceiver(options.arithmetic, max_offset=max_offset, lanes=options.lanes)


RECEIVERS: dict[str, Callable[[DecoderOptions, float], StreamReceiver]] = {
    "fixed": lambda o, reach: FixedReceiver(o.arithmetic, max_offset=reach),
    "rtl": _rtl_receiver,
}
"""Each also takes the largest carrier offset."""


def make_decoders(names: Iterable[str], options: DecoderOptions) -> dict[str, Decoder]:
    require_type(
        "`options`", options, DecoderOptions, 'a DecoderOptions, such as DecoderOptions("paper")'
    )
    names = list(dict.fromkeys([names] if isinstance(names, str) else names))
    for name in names:
        if name not in DECODERS:
            raise PlhError(f"unknown decoder {brief(name)}; give one of {', '.join(DECODERS)}")
    return {name: DECODERS[name](options) for name in names}
