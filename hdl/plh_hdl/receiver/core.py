"""The receiver core."""

from amaranth.hdl import Module, Mux, Value
from amaranth.lib.wiring import connect, flipped

from plh.carrier.quality import TRUSTED_ESN0
from plh.receiver.limits import Purpose
from plh_hdl.carrier.stage import Stage, header_event
from plh_hdl.gateware.streams import CoreComponent
from plh_hdl.receiver.capture import Capture
from plh_hdl.receiver.config import ReceiverConfig
from plh_hdl.receiver.controller import Controller
from plh_hdl.receiver.judge import Judge
from plh_hdl.receiver.links import payload_stream
from plh_hdl.receiver.payload import Payload
from plh_hdl.receiver.phase_screen import PhaseScreen
from plh_hdl.receiver.report import Report
from plh_hdl.receiver.schedule import Schedule
from plh_hdl.receiver.trial import Trial
from plh_hdl.stages.blocks import data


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
        With carrier recovery, bit 18 is 1 where the core does not vouch for the correction.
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
        outputs_busy = report.busy | payload.busy
        if parameters.carrier_recovery:
            outputs_busy |= self._recover_carrier(m, controller, trial, report, payload)
        else:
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
            controller.outputs_busy.eq(outputs_busy),
            payload.id.eq(report.id),
            payload.descramble.eq(self.descramble),
            payload.scrambler_root.eq(self.scrambler_root),
            self.locked.eq(controller.locked),
        ]
        return m

    def _recover_carrier(
        self, m: Module, controller: Controller, trial: Trial, report: Report, payload: Payload
    ) -> Value:
        """Puts the stage behind the payload, and its Es/N0 into reports. Gives its `busy`."""
        parameters, frame = self.config.receiver, controller.frame
        m.submodules.carrier = stage = Stage(parameters, payload_stream(parameters))
        connect(m, payload.fine, stage.payload)
        connect(m, stage.m_axis, flipped(self.m_axis))
        m.d.comb += [
            stage.id.eq(report.id),
            stage.checked.eq(frame.checked),
            stage.reported.eq(frame.begin),
            stage.header.eq(header_event(m, parameters, trial.measurement, controller.job, frame)),
        ]
        (field,) = (one for one in self.config.fields if one.name == "esn0")
        bits = slice(field.offset, field.offset + field.bits)
        coarse, fine = report.m_axis_frame.tdata[bits].as_signed(), data(stage.esn0.shape(), "esn0")
        with m.If(frame.begin):
            m.d.sync += fine.eq(stage.esn0)
        is_strong = (coarse >= TRUSTED_ESN0) & (fine >= TRUSTED_ESN0)
        m.d.comb += self.m_axis_frame.tdata[bits].eq(Mux(is_strong, fine, coarse))
        return stage.busy
