"""The transmitter's record."""

from functools import cached_property

from plh.codes.layout import layouts
from plh.transmitter import FixedTransmitter, pilot_level, sendable
from plh_hdl.framing.root import ROOT_NOTE, root_port
from plh_hdl.gateware.config import DECODING_OPTIONS, CoreConfig
from plh_hdl.gateware.ports import INPUT, OUTPUT, Port, Stream, number, symbol
from plh_hdl.gateware.properties import FRAMED, STREAM_RULES, Proof
from plh_hdl.stages.id_rom import ID_BITS
from plh_hdl.transmitter.turner import TURNER_CLOCKS

DIGIT_CLOCKS = 3
"""From a header symbol's turn in the sequence to its phase: the ROM, then two of parity."""


class TransmitterConfig(CoreConfig, core="transmitter"):
    title = "physical-layer framer"
    ignores = DECODING_OPTIONS
    latency = DIGIT_CLOCKS + TURNER_CLOCKS + 1
    """The last clock is the output's register."""
    proof = Proof(
        STREAM_RULES | FRAMED,
        ("w:*.sequencer.at_last", "w:*.turner.turned", "w:*.look_up.mismatch"),
    )
    controls = (
        root_port("as each frame starts"),
        Port("fill", "input", 1, "1 to send a dummy frame whenever no data waits between frames"),
        Port("error", "output", 1, "1 for a clock for each frame of a wrong length or unknown id"),
    )

    def check(self) -> None:
        self.layouts = sendable(self.code)
        dummies = (n for n, layout in self.layouts.items() if layout.kind == "dummy")
        self.dummy_id = min(dummies, default=None)

    def model(self) -> FixedTransmitter:
        return FixedTransmitter(self.arithmetic)

    @property
    def clocks_per_header(self) -> int:
        return min(layout.frame_symbols or 0 for layout in self.layouts.values())

    @property
    def patience(self) -> int:
        """The input waits for a header, a pilot block and the pipeline, with the output busy."""
        return 4 * self.latency + 200

    @cached_property
    def streams(self) -> tuple[Stream, ...]:
        return (
            Stream(
                INPUT,
                "A data symbol is offered",
                "Low during headers and pilots, and while the output waits",
                symbol(self.arithmetic, "in"),
                number("id", "The word's id, read on a frame's first symbol", ID_BITS),
                number("last", "1 on a frame's last data symbol"),
            ),
            Stream(
                OUTPUT,
                "A symbol is offered",
                "The symbol is taken",
                symbol(self.arithmetic, "out"),
                number("first", "1 on a frame's first symbol"),
                number("last", "1 on its last"),
            ),
        )

    @property
    def notes(self) -> tuple[str, ...]:
        level, full_scale = pilot_level(self.arithmetic), self.arithmetic.full_scale
        fill = "This code has no dummy frame, so fill does nothing."
        if self.dummy_id is not None:
            fill = (
                f"With fill high, a dummy frame (id {self.dummy_id}) goes out whenever no data "
                "waits between frames. You may also ask for one by its id: that packet may have "
                "any length, and its symbols are dropped with no error."
            )
        unknown = "An id that is not in the codebook is unknown"
        if unsent := [one for one in layouts(self.code) if one.word.id not in self.layouts]:
            unknown += ", and so is one whose payload length is not given"
            if vlsnr := [str(one.word.id) for one in unsent if one.kind == "vlsnr"]:
                unknown += f". So are the VL-SNR values, {' and '.join(vlsnr)}"
        return (
            f"Latency: {self.latency} clocks from a frame's first s_axis_tvalid to its header's "
            "first m_axis_tvalid, and from each data symbol being taken to its being offered.",
            "Rate: a symbol a clock, with no gap between frames, while data waits and the output "
            "is ready.",
            "Each packet is one frame's mapped data symbols, without pilots. The core sends the "
            "preamble, the word, and then the data and any pilots, scrambled.",
            f"An amplitude of 1 is {full_scale // 2}, half of full scale: a pilot is {level} + "
            f"{level}j before scrambling. Negating {-full_scale} gives {full_scale - 1}.",
            "A packet that is too short is padded with zeros, one that is too long is cut, and one "
            "with an unknown id is dropped whole. Each raises error, and harms no later frame.",
            f"{unknown}.",
            fill,
            ROOT_NOTE,
        )
