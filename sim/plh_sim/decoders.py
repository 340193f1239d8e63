"""Decoders by the names that the commands take."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from plh.codebook import Codebook
from plh.decisions import Decoder
from plh.errors import PlhError, brief
from plh.fixed import FixedDecoder
from plh.golden import FloatDecoder


@dataclass(frozen=True)
class DecoderOptions:
    code: Codebook
    alpha: float | None = None
    input_bits: int = 8
    lanes: int | None = None


def _rtl(options: DecoderOptions) -> Decoder:
    from plh_sim.rtl import RtlDecoder  # Amaranth loads only when the Verilog is wanted

    return RtlDecoder(options.code, options.alpha, options.input_bits, options.lanes)


DECODERS: dict[str, Callable[[DecoderOptions], Decoder]] = {
    "float": lambda options: FloatDecoder(options.code, options.alpha),
    "fixed": lambda options: FixedDecoder(options.code, options.alpha, options.input_bits),
    "rtl": _rtl,
}


def make_decoders(names: Iterable[str], options: DecoderOptions) -> dict[str, Decoder]:
    names = list(dict.fromkeys(names))
    for name in names:
        if name not in DECODERS:
            raise PlhError(f"unknown decoder {brief(name)}; give one of {', '.join(DECODERS)}")
    return {name: DECODERS[name](options) for name in names}
