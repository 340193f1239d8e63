"""The deframer's record."""

from collections.abc import Callable
from functools import cached_property, partial

from plh.bit_true.arithmetic import Arithmetic
from plh.bit_true.fixed import FixedDecoder
from plh.bit_true.framing import deframe
from plh.bit_true.results import Field, result_fields
from plh.codes.layout import layouts
from plh.errors import PlhError
from plh_hdl.gateware.config import CoreConfig
from plh_hdl.gateware.decoder_config import marked_input, marking_notes, sum_notes
from plh_hdl.gateware.ports import OUTPUT, Stream, number, record, symbol
from plh_hdl.gateware.properties import FRAMED, MEMORY_READS, STREAM_RULES, Proof


def tag_fields(arithmetic: Arithmetic) -> tuple[Field, ...]:
    """The fields of the deframer's `m_axis_tuser`: the result up to its metrics, then a flag."""
    *fields, best, _ = result_fields(arithmetic)
    return (*fields, Field("first", best.offset, 1, False, "1 on a payload's first symbol"))


class DeframerConfig(CoreConfig, core="deframer"):
    title = "header decoder and payload deframer"
    fields_port = "m_axis_tuser"
    behaviour = "decoder_behaviour.md"
    has_released_order = True
    proof = Proof(
        STREAM_RULES | FRAMED,
        (MEMORY_READS, "w:u.core.decoder.m_axis__tvalid", "w:u.core.decoder.m_axis__tdata"),
        ends_frames=False,
    )

    def check(self) -> None:
        for layout in layouts(self.code):
            if (frame := layout.frame_symbols) is not None and frame < self.code.max_length:
                raise PlhError(
                    f"word {layout.word.id}'s frame has {frame} symbols, so the next would abandon "
                    f"its window of {self.code.max_length}; raise its payload_symbols"
                )

    def model(self) -> Callable:
        return partial(deframe, FixedDecoder(self.arithmetic))

    @property
    def latency(self) -> int:
        return self.code.max_length + self.plan.latency + 1

    @property
    def clocks_per_header(self) -> int:
        return max(self.plan.clocks_per_header, self.latency)

    @cached_property
    def streams(self) -> tuple[Stream, ...]:
        payload = Stream(
            OUTPUT,
            "A payload symbol is offered",
            "The symbol is taken",
            symbol(self.arithmetic, "out"),
            record("The frame's tag", tag_fields(self.arithmetic), "result"),
            number("last", "1 on the last symbol of a payload of known length"),
        )
        return marked_input(self), payload

    @property
    def notes(self) -> tuple[str, ...]:
        return (
            f"Latency: {self.latency} clocks from a payload symbol's arrival to m_axis_tvalid.",
            f"Rate: a symbol a clock, if frames start at least {self.clocks_per_header} clocks "
            "apart.",
            *marking_notes(self.code),
            "The payload starts after the decoded word's last symbol, and has the length that the "
            "codebook gives for that word. Later symbols are dropped until the next mark.",
            "If the next mark comes sooner, or the codebook gives no length, the payload ends at "
            "that mark and has no tlast.",
            "The payload leaves exactly as it came in: still scrambled, and with its pilots in "
            "place.",
            *sum_notes(self.arithmetic),
        )
