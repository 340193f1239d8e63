"""The decoder's record, and what the deframer, which is also given marks, shares with it."""

from functools import cached_property

from plh.bit_true.arithmetic import Arithmetic
from plh.bit_true.fixed import FixedDecoder
from plh.bit_true.results import result_fields
from plh.codes.codebook import NORMALISED, Codebook
from plh.codes.standard import SOF
from plh_hdl.gateware.config import CoreConfig
from plh_hdl.gateware.ports import INPUT, OUTPUT, Part, Stream, number, record, symbol
from plh_hdl.gateware.properties import RESUMES, STREAM_RULES, Proof

PROPERTIES = {
    **STREAM_RULES,
    "no_extra_result": "no result is offered without a whole window to answer",
    "no_lost_result": "at most three whole windows are ever unanswered",
    "result_comes": "a result that is owed is offered within the latency, without tready",
    **RESUMES,
    "in_order": "the nth result holds the sum of the nth whole window",
}
_SUM_NOTE = (
    "The sum is the correlation with the winning word: the sum of r * j^-d, where r is a sample "
    "and d is the word's phase in quarter turns. For a word of L symbols, the signal's amplitude "
    "is |sum| / L, and the carrier phase is arg(sum) - 45 degrees."
)


class DecoderConfig(CoreConfig, core="decoder"):
    """With `dma` the results are padded to a power of two, and each carries `tlast`."""

    own_options = ("dma",)
    dma = False
    ignores = frozenset({"pilots"})
    fields_port = "m_axis_tdata"
    behaviour = "decoder_behaviour.md"
    has_released_order = True
    proof = Proof(PROPERTIES, ("w:*.scorer.metric", "w:*.selector.not_best"))

    @property
    def title(self) -> str:
        metric = "normalised metric" if self.arithmetic.metric_name == NORMALISED else "Strategy 1"
        return f"physical-layer header decoder, {metric}"

    def model(self) -> FixedDecoder:
        return FixedDecoder(self.arithmetic)

    @property
    def latency(self) -> int:
        return self.plan.latency

    @property
    def clocks_per_header(self) -> int:
        return self.plan.clocks_per_header

    @property
    def result_bits(self) -> int:
        """The width of `m_axis_tdata`."""
        return self.streams[-1].tdata.bits

    @cached_property
    def streams(self) -> tuple[Stream, ...]:
        result, last = record("The result", result_fields(self.arithmetic), "result"), None
        if self.dma:
            result = result._replace(bits=1 << (result.bits - 1).bit_length())
            last = Part(1, "Always 1: each result is a packet", ())
        offered = "A result is offered: one per whole window, in order"
        return marked_input(self), Stream(
            OUTPUT, offered, "The result is taken", result, None, last
        )

    @property
    def notes(self) -> tuple[str, ...]:
        return (
            f"Latency: {self.latency} clocks from a window's last symbol to m_axis_tvalid.",
            f"Rate: a symbol a clock, if windows start {self.clocks_per_header} or more clocks "
            "apart.",
            *marking_notes(self.code),
            "Symbols outside a window are taken and ignored.",
            "If two words have the same metric, the one that comes first in the codebook wins.",
            *sum_notes(self.arithmetic),
            f"If a word's sum is zero, its metric is {self.arithmetic.metric.lowest}.",
        )


def sum_notes(arithmetic: Arithmetic) -> tuple[str, ...]:
    if (highest := arithmetic.highest_level_dbfs) is None:
        return (_SUM_NOTE,)
    return _SUM_NOTE, (
        f"A sum that overflows its {arithmetic.sum.bits} bits wraps. No window at or under "
        f"{highest} dBFS overflows; run at about {arithmetic.level_dbfs} dBFS."
    )


def marked_input(config: CoreConfig) -> Stream:
    window = f"starts a window of {config.code.max_length} symbols"
    return Stream(
        INPUT,
        "A symbol is offered",
        "Low while the core cannot keep up; nothing is lost",
        symbol(config.arithmetic, "in"),
        number("first", f"The mark: 1 on a header's first symbol. It {window}"),
    )


def marking_notes(code: Codebook) -> tuple[str, ...]:
    if code.preamble:
        opening = "SOF" if code.preamble == SOF else "preamble"
        place = (
            f"the first symbol after the {len(code.preamble)}-symbol {opening}. "
            f"The {opening} is not part of the words"
        )
    elif all(word.phases.startswith(SOF) for word in code.words):
        place = f"the first symbol of the SOF. Every word begins with its {len(SOF)} symbols"
    else:
        place = "the word's first symbol"
    return (
        f"Mark: set s_axis_tuser on {place}.",
        f"The core decodes the window of {code.max_length} symbols that starts at the mark. "
        "A second mark inside a window starts a new one, and the first then gives no output.",
    )
