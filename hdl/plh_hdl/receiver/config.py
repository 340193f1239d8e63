"""The receiver's record."""

import warnings
from bisect import bisect_left
from functools import cached_property
from typing import Any

from plh.errors import PlhWarning
from plh.receiver.core import FixedReceiver
from plh.receiver.parameters import DEFAULT_MAX_OFFSET, ReceiverParameters
from plh.receiver.report import report_fields, tag_fields
from plh_hdl.carrier import record as carrier
from plh_hdl.framing.root import ROOT_NOTE, root_port
from plh_hdl.gateware.config import CoreConfig
from plh_hdl.gateware.decoder_config import DecoderConfig
from plh_hdl.gateware.plan import DecoderPlan
from plh_hdl.gateware.ports import INPUT, OUTPUT, REPORTS, Port, Stream, number, record, symbol
from plh_hdl.gateware.properties import FRAMED, MEMORY_READS, STREAM_RULES, Proof
from plh_hdl.receiver.timing import REPORT_CLOCKS, decoder_budget, full_rate, longest_wait

_CUT_POINTS = (
    MEMORY_READS,
    "w:u.core.screen.peak__*",
    "w:u.core.trial.measurement__*",
    "w:u.core.judge.verdict__*",
    "w:u.core.controller.*_due",
    "w:u.core.controller.strong*",
    "w:u.core.controller.is_best",
    "w:u.core.controller.store_*",
    "w:u.core.controller.has_*",
    "w:u.core.controller.candidate_passed",
    "w:u.core.schedule.started",
    "w:u.core.payload.issued",
    "w:u.core.controller.sweep.finished",
    "w:u.core.payload.at_end",
    "w:u.core.payload.level",
    "w:*.descrambler.pilot",
    "w:*.rotator.turned",
)


class ReceiverConfig(CoreConfig, core="receiver"):
    """`max_offset` is the carrier range, in cycles a symbol either way.

    `carrier_recovery` corrects each payload's phase and gain, and `precoded` takes both from each
    frame's own header. `unshared` leaves out the carrier screen, which a shared carrier needs.
    """

    title = "frame synchroniser and header decoder"
    own_options = ("max_offset", "carrier_recovery", "precoded", "unshared")
    max_offset = DEFAULT_MAX_OFFSET
    carrier_recovery = False
    precoded = False
    unshared = False
    fields_port = "m_axis_frame_tdata"
    behaviour = "receiver_behaviour.md"
    proof = Proof(STREAM_RULES | FRAMED, _CUT_POINTS)
    controls = (
        Port(
            "descramble",
            "input",
            1,
            "1 to descramble; read as each frame's report appears",
            usual=1,
        ),
        root_port("with descramble"),
        Port("locked", "output", 1, "1 from a reported frame until a header that is due fails"),
    )

    def check(self) -> None:
        self.receiver = ReceiverParameters(self.arithmetic, **self._options)
        """Its tables and schedule. They refuse a code whose frames cannot be found."""
        frames = self.receiver.frames
        if self.unshared and (frames.have_one_length or frames.are_standard):
            message = "--unshared has no effect, since this code's receiver has no carrier screen"
            warnings.warn(message, PlhWarning, stacklevel=3)
        if self.carrier_recovery:
            self.proof = self.proof._replace(cut_points=_CUT_POINTS + carrier.CUT_POINTS)  # type: ignore[misc]

    def model(self) -> FixedReceiver:
        return FixedReceiver(self.arithmetic, **self._options)

    @property
    def saving_option(self) -> str | None:
        return "unshared" if self.receiver.screens_carrier else None

    @property
    def _options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.own_options}

    @cached_property
    def plan(self) -> DecoderPlan:
        """By default the smallest that ends each job in the time that the schedule gives it."""
        search, budget = self.receiver.search_arithmetic, decoder_budget(self.receiver)
        usual = DecoderPlan(search, self.asked_lanes)
        if self.asked_lanes is not None or (usual.cosets and usual.latency <= budget):
            return usual
        choices = range(1, len(self.code) + 1)
        fewest = bisect_left(choices, True, key=lambda n: DecoderPlan(search, n).latency <= budget)
        return DecoderPlan(search, choices[fewest]) if fewest < len(choices) else usual

    @cached_property
    def inner_decoder(self) -> CoreConfig:
        return DecoderConfig(self.plan.arithmetic, lanes=self.lanes_option, target=self.target)

    @property
    def latency(self) -> int:
        """In symbols, from a frame's first to its report."""
        return self.receiver.schedule.report_delay

    @property
    def clocks_per_header(self) -> int:
        return self.receiver.frames.shortest

    @property
    def full_rate(self) -> tuple[bool, bool]:
        """Whether it takes a symbol in every clock while searching, and while locked."""
        searching, locked = full_rate(self.receiver, self.plan.latency)
        return searching, locked and (not self.carrier_recovery or carrier.keeps_up(self.receiver))

    @property
    def patience(self) -> int:
        silence = carrier.LONGEST_SILENCE if self.carrier_recovery else 0
        return longest_wait(self.receiver, self.plan.latency) + silence

    @cached_property
    def streams(self) -> tuple[Stream, ...]:
        tag = "The id in [15:0]; [16] is 1 on a payload's first symbol, and [17] on a pilot"
        tag += carrier.TAG if self.carrier_recovery else ""
        held = "Low while the core cannot keep up; nothing is lost"
        report = record("The report", report_fields(self.receiver), "report")
        return (
            Stream(INPUT, "A symbol is offered", held, symbol(self.arithmetic, "in")),
            Stream(
                REPORTS, "A report is offered: one for each frame", "The report is taken", report
            ),
            Stream(
                OUTPUT,
                "A payload symbol is offered",
                "The symbol is taken",
                symbol(self.arithmetic, "out"),
                record(tag, tag_fields(self.receiver), "out"),
                number("last", "1 on a payload's last symbol"),
            ),
        )

    @property
    def notes(self) -> tuple[str, ...]:
        searching, locked = self.full_rate
        rate = "a symbol a clock while both outputs are ready, searching or locked"
        if not searching:
            rate = "a symbol a clock once locked, and less while searching"
        if not locked:
            rate = "s_axis_tready falls while headers are decoded"
        sense = "may be inverted"
        if self.receiver.frames.inversion_is_ambiguous:
            sense = "must not be inverted, since that turns this code's words into each other"
        outside = "Symbol timing, gain control and the payload's carrier phase"
        phase: tuple[str, ...] = (
            "The payload's phase runs on from the header's, which is arg(sum) - 45 degrees.",
        )
        if self.carrier_recovery:
            outside, phase = "Symbol timing and coarse gain control", carrier.notes(self.receiver)
        return (
            "Input: one sample a symbol, with no marks, at -8 to -26 dBFS. The carrier may be "
            f"{self.max_offset:g} cycles a symbol off, either way. The spectrum {sense}.",
            f"{outside} stay outside this core.",
            f"Latency: a frame is reported at most {self.latency} symbols after its first. Time is "
            "counted in symbols, so send that many more to flush the last frame's report. The "
            f"pipeline adds {REPORT_CLOCKS} clocks, so at full rate a bench counts up to "
            f"{self.latency + REPORT_CLOCKS} symbols.",
            f"Rate: {rate}. Gaps and stalls change nothing that comes out.",
            "The first frame that is found only confirms the lock; reports start with the second.",
            *phase,
            ROOT_NOTE,
        )
