"""The cocotb bench. It runs inside the simulator, plays each scenario and records what it sees."""

import json
import logging
import os
import random
from dataclasses import asdict
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import (
    ClockCycles,
    FallingEdge,
    First,
    RisingEdge,
    SimTimeoutError,
    Timer,
    with_timeout,
)
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

from plh_sim.cosim.scenario import Beat, Observation, Scenario

PERIOD_NS = 10


class Bench:
    def __init__(self, dut: Any) -> None:
        self.dut = dut
        self.seen = Observation()
        names = ("m_axis_tdata", "m_axis_tuser", "m_axis_tlast")
        self.carried = [getattr(dut, name) for name in names if hasattr(dut, name)]
        self.outputs = [dut.s_axis_tready, dut.m_axis_tvalid, *self.carried]
        self.is_receiver = hasattr(dut, "m_axis_frame_tvalid")
        if self.is_receiver:
            self.outputs += [dut.m_axis_frame_tvalid, dut.m_axis_frame_tdata, dut.locked]

    async def start(self) -> None:
        dut = self.dut
        dut.aresetn.value = 0
        dut.s_axis_tvalid.value = 0
        dut.m_axis_tready.value = 0
        if self.is_receiver:
            dut.m_axis_frame_tready.value = 0
        Clock(dut.aclk, PERIOD_NS, "ns", impl="gpi").start(start_high=False)
        await RisingEdge(dut.aclk)
        await FallingEdge(dut.aclk)
        for output in self.outputs:
            cocotb.start_soon(self._watch_for_x(output))

        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
        wiring = {"reset": dut.aresetn, "reset_active_level": False, "byte_lanes": 1}
        self.source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.aclk, **wiring)
        # Without tlast the sink gives each beat as it comes, even of a frame that never ends.
        bus: Any = type(
            "Beats", (AxiStreamBus,), {"_optional_signals": ["tvalid", "tready", "tuser"]}
        )
        self.sink = AxiStreamSink(bus.from_prefix(dut, "m_axis"), dut.aclk, **wiring)
        self.sinks = [self.sink]
        cocotb.start_soon(self._watch_ports())
        if self.is_receiver:
            self.sinks.append(
                AxiStreamSink(bus.from_prefix(dut, "m_axis_frame"), dut.aclk, **wiring)
            )
            cocotb.start_soon(self._watch_reports())

    async def play(self, scenario: Scenario) -> None:
        for port, value in scenario.controls.items():
            getattr(self.dut, port).value = value
        await self._reset()
        if scenario.interrupted:
            self.sink.pause = True
            self._send(scenario.interrupted)
            await ClockCycles(self.dut.aclk, scenario.reset_after)
            await self._reset()
        self.seen = Observation(violations=self.seen.violations)

        rng = random.Random(scenario.seed)
        pauses = [(self.source, 5 * scenario.gaps), *((end, scenario.stalls) for end in self.sinks)]
        pausers = [cocotb.start_soon(_pause(end, most, rng)) for end, most in pauses if most]
        chunk = scenario.chunk or len(scenario.beats)
        try:
            for first in range(0, len(scenario.beats), chunk):
                self._send(scenario.beats[first : first + chunk])
                for _ in range(1 if scenario.chunk else scenario.outputs):
                    await with_timeout(self.sink.recv(), scenario.patience * PERIOD_NS, "ns")
            await with_timeout(self.source.wait(), scenario.patience * PERIOD_NS, "ns")
        except SimTimeoutError:
            self.seen.violations.append(f"the core made no progress for {scenario.patience} clocks")
        for pauser in pausers:
            pauser.cancel()
        for end in (self.source, *self.sinks):
            end.pause = False
        await Timer((scenario.listening or scenario.patience) * PERIOD_NS, "ns")
        if self.is_receiver:
            self.seen.locked = self.dut.locked.value == 1

    def _send(self, beats: list[Beat]) -> None:
        tdata, *tuser = map(list, zip(*beats, strict=True))
        self.source.send_nowait(AxiStreamFrame(tdata, tuser=tuser[0] if tuser else None))

    async def _reset(self) -> None:
        await FallingEdge(self.dut.aclk)
        self.dut.aresetn.value = 0
        await FallingEdge(self.dut.aclk)
        self.dut.aresetn.value = 1
        self.source.clear()
        for sink in self.sinks:
            sink.clear()
            sink.pause = False
        await ClockCycles(self.dut.aclk, 2)

    async def _watch_for_x(self, output: Any) -> None:
        while output.value.is_resolvable:
            await output.value_change
        self.seen.violations.append(f"{output._name} is X after reset")

    async def _watch_ports(self) -> None:
        """Record both handshakes, and hold the output to the rule that an offer stands."""
        dut, clock = self.dut, RisingEdge(self.dut.aclk)
        waiting: Beat | None = None
        while True:
            await clock
            offering, sending = dut.m_axis_tvalid.value == 1, dut.s_axis_tvalid.value == 1
            if dut.aresetn.value == 0:
                waiting = None
                continue
            now = int(get_sim_time("ns")) // PERIOD_NS
            if sending and dut.s_axis_tready.value == 1:
                self.seen.taken_at.append(now)
            elif sending:
                self.seen.stalled += 1
            beat = tuple(int(port.value) for port in self.carried) if offering else None
            if waiting and beat != waiting:
                self.seen.violations.append("m_axis changed while it waited for tready")
            if beat and not waiting:
                self.seen.offered_at.append(now)
            waiting = beat
            if beat and dut.m_axis_tready.value == 1:
                self.seen.beats.append(beat)
                waiting = None
            if not offering and not sending:
                await First(RisingEdge(dut.m_axis_tvalid), RisingEdge(dut.s_axis_tvalid))

    async def _watch_reports(self) -> None:
        """The same for the receiver's second output, which is idle nearly always."""
        dut, clock = self.dut, RisingEdge(self.dut.aclk)
        waiting: Beat | None = None
        while True:
            await clock
            offering = dut.m_axis_frame_tvalid.value == 1
            beat = (int(dut.m_axis_frame_tdata.value),) if offering else None
            if waiting and beat != waiting and dut.aresetn.value == 1:
                self.seen.violations.append("m_axis_frame changed while it waited for tready")
            waiting = beat
            if beat and dut.m_axis_frame_tready.value == 1:
                self.seen.reports.append(beat)
                waiting = None
            if not offering:
                await RisingEdge(dut.m_axis_frame_tvalid)


async def _pause(end: Any, longest: int, rng: random.Random) -> None:
    """Mostly short pauses, and now and then a long one."""
    while True:
        end.pause = not end.pause
        clocks = rng.randint(1, longest if rng.random() < 0.1 else 3)
        await Timer(clocks * PERIOD_NS, "ns")


@cocotb.test()
async def scenarios(dut: Any) -> None:
    folder = Path(os.environ["PLH_BENCH"])
    bench = Bench(dut)
    with (folder / "observations.jsonl").open("w") as log:
        await bench.start()
        for fields in json.loads((folder / "scenarios.json").read_text()):
            try:
                await bench.play(Scenario(**fields))
            finally:
                print(json.dumps(asdict(bench.seen)), file=log, flush=True)
            bench.seen = Observation()
