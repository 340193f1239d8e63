"""The receiver core."""

from amaranth.hdl import Module
from amaranth.lib.wiring import connect, flipped

from plh.receiver.limits import Purpose
from plh_hdl.gateware.streams import CoreComponent
from plh_hdl.receiver.capture import Capture
from plh_hdl.receiver.config import ReceiverConfig
from plh_hdl.receiver.controller import Controller
from plh_hdl.receiver.judge import Judge
from plh_hdl.receiver.payload import Payload
from plh_hdl.receiver.phase_screen import PhaseScreen
from plh_hdl.receiver.report import Report
from plh_hdl.receiver.schedule import Schedule
from plh_hdl.receiver.trial import Trial


class Receiver(CoreComponent, kind=ReceiverConfig):
    """Unmarked symbols in; a report for each frame and its payload out.

    Give a `CoreConfig`, or a code such as "dvbs2x". The core runs in the `sync` domain.
    `with_streams()` gives the same ports as `amaranth.lib.stream` interfaces, with the fields
    i and q on `i`, those of the report on `frames`, and i, q, those of the tag and last on `o`.

    s_axis.tvalid, s_axis.tready: in and out, a symbol moves in a clock where both are 1.
    s_axis.tdata: in, I in the low half and Q in the high half, each extended to whole bytes.
    m_axis_frame.tvalid, m_axis_frame.tready: out and in, the same handshake for the reports.
    m_axis_frame.tdata: out, a frame's report, laid out by `plh.receiver.report.report_fields`.
    m_axis.tvalid, m_axis.tready: out and in, the same handshake for each reported frame's payload.
    m_axis.tdata: out, laid out as the input, with the offset and any inversion undone.
    m_axis.tuser: out, the id in bits 15:0. Bit 16 is 1 on the first symbol, and bit 17 on a pilot.
    m_axis.tlast: out, 1 on the last symbol.
    descramble: in, 1 to undo the payload's scrambling.
    scrambler_root: in, 18 bits, usually 1. Both are read as each frame's report appears.
    locked: out, 1 from a reported frame until a header fails to appear where it is due.
    """

    config: ReceiverConfig

    def elaborate(self, platform: object) -> Module:
        m = Module()
        parameters = self.config.receiver
        m.submodules.schedule = schedule = Schedule(parameters)
        m.submodules.screen = screen = PhaseScreen(parameters)
        m.submodules.controller = controller = Controller(parameters)
        m.submodules.capture = capture = Capture(parameters)
        m.submodules.trial = trial = Trial(parameters, self.config.inner_decoder)
        m.submodules.judge = judge = Judge(parameters)
        m.submodules.report = report = Report(parameters)
        m.submodules.payload = payload = Payload(parameters)

        connect(m, flipped(self.s_axis), schedule.s_axis)
        readers = (screen, controller, capture, report, payload)
        connect(m, schedule.symbols, *(part.symbols for part in readers))
        connect(m, screen.peak, controller.peak)
        connect(m, controller.job, trial.job, judge.job)
        connect(m, trial.measurement, judge.measurement, report.measurement, payload.measurement)
        connect(m, judge.verdict, controller.verdict, report.verdict)
        connect(m, controller.frame, report.frame, payload.frame)
        connect(m, report.m_axis_frame, flipped(self.m_axis_frame))
        connect(m, payload.m_axis, flipped(self.m_axis))
        m.d.comb += [
            schedule.busy.eq(controller.busy),
            schedule.full.eq(payload.full),
            capture.store_candidate.eq(controller.store_candidate),
            capture.store_check.eq(controller.store_check),
            capture.from_check.eq(controller.job.purpose != Purpose.TRIAL),
            capture.position.eq(trial.position),
            trial.sample.eq(capture.sample),
            judge.reported.eq(controller.frame.begin),
            judge.new_link.eq(controller.new_link),
            controller.phase.eq(screen.phase),
            controller.outputs_busy.eq(report.busy | payload.busy),
            payload.id.eq(report.id),
            payload.descramble.eq(self.descramble),
            payload.scrambler_root.eq(self.scrambler_root),
            self.locked.eq(controller.locked),
        ]
        return m
