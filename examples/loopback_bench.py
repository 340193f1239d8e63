"""A cocotb bench of both ends of a link: the transmitter's Verilog wired to the receiver's.

Run it with `python examples/loopback_bench.py`. It needs only plh and g++.
Put your own channel, or a modem, between the two cores in `TOP`.
"""

import logging
import sys
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

import plh
from plh_hdl import CoreConfig, generate_verilog
from plh_sim.cosim.simulators import run_cocotb
from plh_sim.generator import Transmission

CODE, IDS = plh.load_code("compact", pilots=True), [39, 38, 30, 39]
UNIT = 64  # an amplitude of 1, at 8 bits
PILOT = 1 << 17  # in the receiver's m_axis_tuser, whose low 16 bits are the id

TOP = """
module loopback (
  input aclk, input aresetn, output error, output locked,
  input s_axis_tvalid, output s_axis_tready,
  input [15:0] s_axis_tdata, input [15:0] s_axis_tuser, input s_axis_tlast,
  output m_axis_tvalid, input m_axis_tready,
  output [15:0] m_axis_tdata, output [17:0] m_axis_tuser, output m_axis_tlast
);
  wire valid, ready;
  wire [15:0] symbol;
  plh_transmitter tx (
    .aclk(aclk), .aresetn(aresetn), .scrambler_root(18'd1), .fill(1'b0), .error(error),
    .s_axis_tvalid(s_axis_tvalid), .s_axis_tready(s_axis_tready), .s_axis_tdata(s_axis_tdata),
    .s_axis_tuser(s_axis_tuser), .s_axis_tlast(s_axis_tlast),
    .m_axis_tvalid(valid), .m_axis_tready(ready), .m_axis_tdata(symbol),
    .m_axis_tuser(), .m_axis_tlast()
  );
  plh_receiver rx (
    .aclk(aclk), .aresetn(aresetn), .scrambler_root(18'd1), .descramble(1'b1), .locked(locked),
    .s_axis_tvalid(valid), .s_axis_tready(ready), .s_axis_tdata(symbol),
    .m_axis_frame_tvalid(), .m_axis_frame_tready(1'b1), .m_axis_frame_tdata(),
    .m_axis_tvalid(m_axis_tvalid), .m_axis_tready(m_axis_tready), .m_axis_tdata(m_axis_tdata),
    .m_axis_tuser(m_axis_tuser), .m_axis_tlast(m_axis_tlast)
  );
endmodule
"""


@cocotb.test(timeout_time=2, timeout_unit="ms")
async def the_data_comes_back(dut: Any) -> None:
    logging.getLogger("cocotb.loopback").setLevel(logging.WARNING)  # or it prints every frame
    wiring = {"reset": dut.aresetn, "reset_active_level": False, "byte_lanes": 1}
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.aclk, **wiring)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.aclk, **wiring)
    dut.aresetn.value = 0
    Clock(dut.aclk, 10, "ns").start(start_high=False)
    await ClockCycles(dut.aclk, 2)
    dut.aresetn.value = 1

    frames = list(Transmission(CODE, IDS).data())
    for word_id, data in zip(IDS, frames, strict=True):
        beats = np.round(UNIT * data).view(np.float32).astype(np.int8).view("<u2")
        await source.send(AxiStreamFrame(beats.tolist(), tuser=word_id))

    for word_id, sent in list(zip(IDS, frames, strict=True))[1:]:  # the first starts the lock
        frame = await sink.recv(compact=False)
        tags, beats = np.array(frame.tuser), np.array(frame.tdata, "<u2")
        assert set(tags & 0xFFFF) == {word_id}
        received = beats[tags & PILOT == 0].view(np.int8).astype(float).view(complex) / UNIT
        # The receiver leaves a slow drift of phase, which is taken out of each 30 symbols here.
        received, sent = received.reshape(-1, 30), sent.reshape(-1, 30)
        phases = np.angle((received * sent.conj()).sum(axis=1, keepdims=True))
        assert abs(received * np.exp(-1j * phases) - sent).max() < 0.1


if __name__ == "__main__":
    cores = (generate_verilog(CoreConfig(CODE, core=core)) for core in ("transmitter", "receiver"))
    passed = run_cocotb(Path(__file__).stem, TOP + "".join(cores), "loopback")
    sys.exit(0 if passed else 1)
