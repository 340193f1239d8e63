"""Each kind of core as its user sees it: the component, its ports and its timing in words."""

from collections.abc import Callable
from dataclasses import dataclass

from amaranth.lib import wiring

from plh.bit_true.framing import symbol_amplitude
from plh.bit_true.results import Field, result_fields
from plh.codes.codebook import NORMALISED, Codebook
from plh.codes.payload import REGISTER_BITS
from plh.codes.standard import SOF
from plh.receiver.report import TAG_FIELDS, report_bits, report_fields
from plh_hdl.gateware.config import CoreConfig
from plh_hdl.gateware.decoder import HeaderDecoder
from plh_hdl.gateware.deframer import Deframer, tag_fields
from plh_hdl.gateware.encoder import HeaderEncoder
from plh_hdl.receiver.core import Receiver
from plh_hdl.receiver.timing import full_rate
from plh_hdl.stages.id_rom import ID_BITS
from plh_hdl.stages.links import symbol_bits


@dataclass(frozen=True)
class Port:
    name: str
    direction: str
    bits: int
    meaning: str


class SymbolPort(Port):
    """Carries I in its low half and Q in its high half."""


@dataclass(frozen=True)
class Core:
    title: str
    component: Callable[[CoreConfig], wiring.Component]
    ports: tuple[Port, ...]
    fields_port: str | None
    """The output port that `fields` lays out."""
    fields: tuple[Field, ...]
    latency: int
    clocks_per_header: int
    notes: tuple[str, ...]

    @property
    def streams(self) -> list[str]:
        """Such as `s_axis` and `m_axis`, in the order of their ports."""
        names = (port.name for port in self.ports)
        return [name.removesuffix("_tvalid") for name in names if name.endswith("_tvalid")]

    def carried(self, stream: str) -> list[Port]:
        """What a beat of a stream, such as `m_axis`, carries."""
        names = [f"{stream}_{signal}" for signal in ("tdata", "tuser", "tlast")]
        return [port for port in self.ports if port.name in names]


_CLOCK_AND_RESET = (
    Port("aclk", "input", 1, "Clock"),
    Port(
        "aresetn", "input", 1, "Synchronous reset, active low. It holds every tvalid and tready low"
    ),
)
_SUM_NOTE = (
    "The sum is the correlation with the winning word: the sum of r * j^-d, where r is a sample "
    "and d is the word's phase in quarter turns. For a word of L symbols, the signal's amplitude "
    "is |sum| / L, and the carrier phase is arg(sum) - 45 degrees."
)


def describe_core(config: CoreConfig) -> Core:
    return {"decoder": _decoder, "encoder": _encoder, "deframer": _deframer, "receiver": _receiver}[
        config.core
    ](config)


def _symbol_port(config: CoreConfig, name: str, direction: str) -> Port:
    bits, half = config.arithmetic.input_bits, symbol_bits(config.arithmetic) // 2
    layout = f"I in [{half - 1}:0], Q in [{2 * half - 1}:{half}]: {bits}-bit two's complement"
    return SymbolPort(name, direction, 2 * half, layout + ", sign-extended" * (bits < half))


def _marked_input(config: CoreConfig) -> tuple[Port, ...]:
    window = f"starts a window of {config.code.max_length} symbols"
    return (
        *_CLOCK_AND_RESET,
        Port("s_axis_tvalid", "input", 1, "A symbol is offered"),
        Port("s_axis_tready", "output", 1, "Low while the core cannot keep up; nothing is lost"),
        _symbol_port(config, "s_axis_tdata", "input"),
        Port("s_axis_tuser", "input", 1, f"The mark: 1 on a header's first symbol. It {window}"),
    )


def _marking_notes(code: Codebook) -> tuple[str, ...]:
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


def _decoder(config: CoreConfig) -> Core:
    ports = (
        *_marked_input(config),
        Port("m_axis_tvalid", "output", 1, "A result is offered: one per whole window, in order"),
        Port("m_axis_tready", "input", 1, "The result is taken"),
        Port("m_axis_tdata", "output", config.result_bits, "The result"),
        *[Port("m_axis_tlast", "output", 1, "Always 1: each result is a packet")] * config.dma,
    )
    notes = (
        f"Latency: {config.latency} clocks from a window's last symbol to m_axis_tvalid.",
        f"Rate: a symbol a clock, if windows start {config.clocks_per_header} or more clocks "
        "apart.",
        *_marking_notes(config.code),
        "Symbols outside a window are taken and ignored.",
        "If two words have the same metric, the one that comes first in the codebook wins.",
        _SUM_NOTE,
        f"If a word's sum is zero, its metric is {config.arithmetic.metric.lowest}.",
    )
    normalised = config.arithmetic.metric_name == NORMALISED
    title = f"physical-layer header decoder, {'normalised metric' if normalised else 'Strategy 1'}"
    fields = result_fields(config.arithmetic)
    timing = config.latency, config.clocks_per_header
    return Core(title, HeaderDecoder, ports, "m_axis_tdata", fields, *timing, notes)


def _encoder(config: CoreConfig) -> Core:
    ports = (
        *_CLOCK_AND_RESET,
        Port("s_axis_tvalid", "input", 1, "An id is offered"),
        Port(
            "s_axis_tready", "output", 1, "The id is taken; follows m_axis_tready in the same clock"
        ),
        Port("s_axis_tdata", "input", ID_BITS, "The id of the word to send"),
        Port("m_axis_tvalid", "output", 1, "A symbol is offered"),
        Port("m_axis_tready", "input", 1, "The symbol is taken"),
        _symbol_port(config, "m_axis_tdata", "output"),
        Port("m_axis_tuser", "output", 1, "1 on a word's first symbol"),
        Port("m_axis_tlast", "output", 1, "1 on its last"),
    )
    notes = (
        f"Latency: {HeaderEncoder.latency} clocks from an id to its first symbol.",
        "Rate: a symbol a clock, words back to back.",
        f"I and Q are each +{(level := symbol_amplitude(config.arithmetic))} or -{level}.",
        "The core sends the word alone, with no preamble and no payload.",
        "An id that is not in the codebook is taken, and nothing is sent for it.",
    )
    timing = HeaderEncoder.latency, config.code.max_length
    return Core("physical-layer header encoder", HeaderEncoder, ports, None, (), *timing, notes)


def _deframer(config: CoreConfig) -> Core:
    fields = tag_fields(config.arithmetic)
    ports = (
        *_marked_input(config),
        Port("m_axis_tvalid", "output", 1, "A payload symbol is offered"),
        Port("m_axis_tready", "input", 1, "The symbol is taken"),
        _symbol_port(config, "m_axis_tdata", "output"),
        Port("m_axis_tuser", "output", sum(field.bits for field in fields), "The frame's tag"),
        Port("m_axis_tlast", "output", 1, "1 on the last symbol of a payload of known length"),
    )
    latency = config.code.max_length + config.latency + 1
    spacing = max(config.clocks_per_header, latency)
    notes = (
        f"Latency: {latency} clocks from a payload symbol's arrival to m_axis_tvalid.",
        f"Rate: a symbol a clock, if frames start at least {spacing} clocks apart.",
        *_marking_notes(config.code),
        "The payload starts after the decoded word's last symbol, and has the length that the "
        "codebook gives for that word. Later symbols are dropped until the next mark.",
        "If the next mark comes sooner, or the codebook gives no length, the payload ends at that "
        "mark and has no tlast.",
        "The payload leaves exactly as it came in: still scrambled, and with its pilots in place.",
        _SUM_NOTE,
    )
    title = "header decoder and payload deframer"
    return Core(title, Deframer, ports, "m_axis_tuser", fields, latency, spacing, notes)


def _receiver(config: CoreConfig) -> Core:
    receiver = config.receiver
    tag = "The id in [15:0]; [16] is 1 on a payload's first symbol, and [17] on a pilot"
    ports = (
        *_CLOCK_AND_RESET,
        Port("s_axis_tvalid", "input", 1, "A symbol is offered"),
        Port("s_axis_tready", "output", 1, "Low while the core cannot keep up; nothing is lost"),
        _symbol_port(config, "s_axis_tdata", "input"),
        Port("m_axis_frame_tvalid", "output", 1, "A report is offered: one for each frame"),
        Port("m_axis_frame_tready", "input", 1, "The report is taken"),
        Port("m_axis_frame_tdata", "output", report_bits(receiver), "The report"),
        Port("m_axis_tvalid", "output", 1, "A payload symbol is offered"),
        Port("m_axis_tready", "input", 1, "The symbol is taken"),
        _symbol_port(config, "m_axis_tdata", "output"),
        Port("m_axis_tuser", "output", sum(field.bits for field in TAG_FIELDS), tag),
        Port("m_axis_tlast", "output", 1, "1 on a payload's last symbol"),
        Port("descramble", "input", 1, "1 to descramble; read as each frame's report appears"),
        Port("scrambler_root", "input", REGISTER_BITS, "Usually 1; read with descramble"),
        Port("locked", "output", 1, "1 from a reported frame until a header that is due fails"),
    )
    delay = receiver.schedule.report_delay
    searching, locked = full_rate(receiver, config.inner_decoder.latency)
    rate = "a symbol a clock while both outputs are ready, searching or locked"
    if not searching:
        rate = "a symbol a clock once locked, and less while searching"
    if not locked:
        rate = "s_axis_tready falls while headers are decoded"
    sense = "The spectrum may be inverted."
    if receiver.frames.inversion_is_ambiguous:
        sense = (
            "The spectrum must not be inverted, since that turns this code's words into each other."
        )
    notes = (
        "Input: one sample a symbol, with no marks, at -8 to -26 dBFS. The carrier may be "
        f"{receiver.max_offset:g} cycles a symbol off, either way. {sense}",
        "Symbol timing, gain control and the payload's carrier phase are not part of this core.",
        f"Latency: a frame is reported at most {delay} symbols after its first. Time is counted in "
        "symbols, so send that many more to flush the last frame's report.",
        f"Rate: {rate}. Gaps and stalls change nothing that comes out.",
        "The first frame that is found only confirms the lock; reports start with the second.",
        "The payload's phase runs on from the header's, which is arg(sum) - 45 degrees.",
    )
    fields = report_fields(receiver)
    title = "frame synchroniser and header decoder"
    timing = delay, receiver.frames.shortest
    return Core(title, Receiver, ports, "m_axis_frame_tdata", fields, *timing, notes)
