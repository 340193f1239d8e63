"""Decoders and receivers by the names that the commands take."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from plh.bit_true.fixed import FixedDecoder
from plh.codes.builtin import load_code
from plh.codes.codebook import Codebook
from plh.decoders.baselines import SimpleDecoder, StandardDecoder
from plh.decoders.decisions import Decoder
from plh.decoders.golden import FloatDecoder
from plh.decoders.strategy2 import DEFAULT_BETA, MAX_BETA
from plh.errors import PlhError, brief, require_number, require_type
from plh.receiver import FixedReceiver, StreamReceiver
from plh_sim.rates.informed import BlindStrategy2, Genie, Strategy2


@dataclass(frozen=True)
class DecoderOptions:
    code: Codebook
    alpha: float | None = None
    input_bits: int = 8
    lanes: int | Literal["transform"] | None = None
    beta: float = DEFAULT_BETA
    as_written: bool = False
    """Strategy 2 takes the paper's weight, β/σ² with no cap."""
    presume_psk: bool = False
    """Blind Strategy 2 is not told the constellation of the block that it measures."""
    metric: str | None = None
    """For float, fixed and rtl. None stands for the code's own."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "code", load_code(self.code))
        metric = self.code.resolve_metric(self.metric)
        object.__setattr__(self, "metric", None if metric == self.code.metric else metric)
        require_number("beta", self.beta, 0, MAX_BETA)


def _rtl(options: DecoderOptions) -> Decoder:
    from plh_sim.simulators.rtl import RtlDecoder  # Amaranth loads only when the Verilog is wanted

    return RtlDecoder(
        options.code, options.alpha, options.input_bits, options.lanes, options.metric
    )


DECODERS: dict[str, Callable[[DecoderOptions], Decoder]] = {
    "float": lambda o: FloatDecoder(o.code, o.alpha, o.metric),
    "fixed": lambda o: FixedDecoder(o.code, o.alpha, o.input_bits, o.metric),
    "rtl": _rtl,
    "strategy2": lambda o: Strategy2(o.code, o.beta, o.as_written),
    "strategy2-blind": lambda o: BlindStrategy2(o.code, o.beta, o.as_written, o.presume_psk),
    "standard": lambda o: StandardDecoder(o.code),
    "simple": lambda o: SimpleDecoder(o.code),
    "genie": lambda o: Genie(o.code),
}


def _rtl_receiver(options: DecoderOptions, max_offset: float) -> StreamReceiver:
    from plh_sim.simulators.rtl_receiver import RtlReceiver

    return RtlReceiver(
        options.code, options.alpha, options.input_bits, options.metric, max_offset, options.lanes
    )


RECEIVERS: dict[str, Callable[[DecoderOptions, float], StreamReceiver]] = {
    "fixed": lambda o, reach: FixedReceiver(o.code, o.alpha, o.input_bits, o.metric, reach),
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
