"""The encoder's record."""

from collections.abc import Callable
from functools import cached_property, partial

from plh.bit_true.framing import encode, symbol_amplitude
from plh_hdl.gateware.config import DECODING_OPTIONS, CoreConfig
from plh_hdl.gateware.ports import INPUT, OUTPUT, Stream, number, symbol
from plh_hdl.gateware.properties import FRAMED, RESUMES, STREAM_RULES, Proof
from plh_hdl.stages.id_rom import ID_BITS

_ASKED = {"no_extra_word": "no word is sent without an id that asked for it"}


class EncoderConfig(CoreConfig, core="encoder"):
    title = "physical-layer header encoder"
    ignores = DECODING_OPTIONS | {"pilots"}
    has_released_order = True
    proof = Proof(STREAM_RULES | RESUMES | FRAMED | _ASKED)
    latency = 5
    """A clock each to look the id up, check it, load the counters, read the ROM and send."""

    def model(self) -> Callable:
        return partial(encode, self.arithmetic)

    @property
    def clocks_per_header(self) -> int:
        return self.code.max_length

    @cached_property
    def streams(self) -> tuple[Stream, ...]:
        taken = "The id is taken; follows m_axis_tready in the same clock"
        word = number("id", "The id of the word to send", ID_BITS)
        flags = number("first", "1 on a word's first symbol"), number("last", "1 on its last")
        sent = symbol(self.arithmetic, "out")
        return (
            Stream(INPUT, "An id is offered", taken, word),
            Stream(OUTPUT, "A symbol is offered", "The symbol is taken", sent, *flags),
        )

    @property
    def notes(self) -> tuple[str, ...]:
        return (
            f"Latency: {self.latency} clocks from an id to its first symbol.",
            "Rate: a symbol a clock, words back to back.",
            f"I and Q are each +{(level := symbol_amplitude(self.arithmetic))} or -{level}.",
            "The core sends the word alone, with no preamble and no payload.",
            "An id that is not in the codebook is taken, and nothing is sent for it.",
        )
