"""A cocotb bench of your own for the generated decoder, with plh's models as its reference.

Run it with `python examples/cocotb_bench.py`. It needs only plh and g++.
To test a larger design, add its text to the core's, and name its top module, as
loopback_bench.py does.
"""

import sys
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

from plh import FixedDecoder, quantise
from plh.bit_true.results import pack_samples, unpack_words
from plh_hdl import CoreConfig, generate_verilog
from plh_sim.channel import Channel
from plh_sim.cosim.simulators import run_cocotb

CODE, MODCOD, ESN0_DB, HEADERS = "paper", 6, 3.0, 10


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def noisy_headers_decode_as_in_the_model(dut: Any) -> None:
    model = FixedDecoder(CODE)
    noisy = Channel(CODE, MODCOD, ESN0_DB).windows(HEADERS, np.random.default_rng(1))
    windows = quantise(model.arithmetic, noisy)

    # With one byte lane, each item of a frame is one whole beat of tdata.
    wiring = {"reset": dut.aresetn, "reset_active_level": False, "byte_lanes": 1}
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.aclk, **wiring)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.aclk, **wiring)
    dut.aresetn.value = 0
    Clock(dut.aclk, 10, "ns").start(start_high=False)
    await ClockCycles(dut.aclk, 2)
    dut.aresetn.value = 1

    for beats in pack_samples(model.arithmetic, windows).tolist():
        marks = [1] + [0] * (len(beats) - 1)  # tuser is 1 on the header's first symbol
        await source.send(AxiStreamFrame(beats, tuser=marks))
    results = unpack_words(model.arithmetic, [(await sink.recv()).tdata[0] for _ in windows])

    assert results.tolist() == model.decode_samples(windows).tolist()
    assert results["id"].tolist() == [MODCOD] * HEADERS


if __name__ == "__main__":
    config = CoreConfig(CODE)
    passed = run_cocotb(Path(__file__).stem, generate_verilog(config), config.name)
    sys.exit(0 if passed else 1)
