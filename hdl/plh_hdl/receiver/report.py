"""The port that reports each frame."""

from amaranth.hdl import Cat, Module, ResetSignal, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh.receiver.parameters import ReceiverParameters
from plh.receiver.report import FREQUENCY_FIELD_BITS, report_bits, report_fields
from plh.receiver.schedule import BLOCK_BITS
from plh_hdl.receiver.links import frame_link, measurement_link, symbols_link, verdict_link
from plh_hdl.stages.blocks import data
from plh_hdl.stages.id_rom import ID_BITS
from plh_hdl.stages.links import axi_stream


class Report(wiring.Component):
    """Holds a report until it is taken. The controller accepts no other frame until then.

    symbols, measurement, verdict: in, read at `frame.begin`.
    frame: in, the accepted header.
    m_axis_frame: out, the core's port.
    id: out, that of the last frame.
    busy: out, the report has not been taken yet.
    """

    def __init__(self, parameters: ReceiverParameters) -> None:
        self._parameters = parameters
        super().__init__(
            {
                "symbols": In(symbols_link(parameters)),
                "measurement": In(measurement_link(parameters)),
                "verdict": In(verdict_link(parameters)),
                "frame": In(frame_link(parameters)),
                "m_axis_frame": Out(axi_stream(report_bits(parameters))),
                "id": Out(ID_BITS),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        parameters, port = self._parameters, self.m_axis_frame
        frame, measurement = self.frame, self.measurement
        offered = Signal()
        m.d.sync += offered.eq(frame.begin | offered & ~port.tready)
        m.d.comb += [port.tvalid.eq(offered & ~ResetSignal()), self.busy.eq(offered)]

        fresh = {
            "id": measurement.id[: int(parameters.code.ids.max()).bit_length()],
            "length": measurement.length,
            "start": Cat(frame.offset, self.symbols.count[BLOCK_BITS:]),
            "esn0": self.verdict.esn0,
            "misfit": self.verdict.misfit,
            "sum_re": measurement.total_re,
            "sum_im": measurement.total_im,
        }
        fields: dict[str, Value] = {}
        for name, value in fresh.items():
            fields[name] = data(value.shape(), f"reported_{name}")
            with m.If(frame.begin):
                m.d.sync += fields[name].eq(value)
        fields["frequency"] = frame.frequency << FREQUENCY_FIELD_BITS - parameters.frequency_bits
        fields["inverted"] = frame.inverted
        for field in report_fields(parameters):
            m.d.comb += port.tdata[field.offset :][: field.bits].eq(fields[field.name])
        m.d.comb += self.id.eq(fields["id"])
        return m
