"""The cocotb bench. It runs inside the simulator, plays each scenario and records what it sees."""

import json
import logging
import os
import random
from collections.abc import AsyncIterator
from dataclasses import asdict
from itertools import pairwise
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import (
    ClockCycles,
    FallingEdge,
    RisingEdge,
    SimTimeoutError,
    Timer,
    with_timeout,
)
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

from plh_sim.cosim.scenario import Beat, Observation, Scenario

PERIOD_NS = 10
_RECORDS = {"m_axis": "beats", "m_axis_frame": "reports"}
"""Where an `Observation` keeps each output stream."""


class Bench:
    def __init__(self, dut: Any) -> None:
        self.dut = dut
        self.seen = Observation()
        ports = json.loads((Path(os.environ["PLH_BENCH"]) / "ports.json").read_text())
        self.outputs = [name for name, direction in ports.items() if direction == "output"]
        self.statuses = [name for name in self.outputs if "_axis_" not in name]
        self.streams = [stream for stream in _RECORDS if f"{stream}_tvalid" in ports]

    async def start(self) -> None:
        dut = self.dut
        for name in ("aresetn", "s_axis_tvalid", *(f"{stream}_tready" for stream in self.streams)):
            getattr(dut, name).value = 0
        Clock(dut.aclk, PERIOD_NS, "ns", impl="gpi").start(start_high=False)
        await RisingEdge(dut.aclk)
        await FallingEdge(dut.aclk)
        for name in self.outputs:
            cocotb.start_soon(self._watch_for_x(getattr(dut, name)))
        for name in self.statuses:
            cocotb.start_soon(self._count_pulses(name))

        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
        wiring = {"reset": dut.aresetn, "reset_active_level": False, "byte_lanes": 1}
        self.source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.aclk, **wiring)
        # Without tlast the sink gives each beat as it comes, even of a frame that never ends.
        bus: Any = type(
            "Beats", (AxiStreamBus,), {"_optional_signals": ["tvalid", "tready", "tuser"]}
        )
        self.sinks = [
            AxiStreamSink(bus.from_prefix(dut, stream), dut.aclk, **wiring)
            for stream in self.streams
        ]
        self.sink = self.sinks[0]
        cocotb.start_soon(self._watch_input())
        for stream in self.streams:
            cocotb.start_soon(self._watch_output(stream))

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
        for name in self.statuses:
            self.seen.levels[name] = int(getattr(self.dut, name).value == 1)
            self.seen.pulses.setdefault(name, 0)

    def _send(self, beats: list[Beat]) -> None:
        """The source raises `tlast`, where the core has one, at the end of each packet."""
        ends = [place + 1 for place, beat in enumerate(beats[:-1]) if any(beat[2:])]
        for first, stop in pairwise([0, *ends, len(beats)]):
            tdata, *flags = map(list, zip(*beats[first:stop], strict=True))
            self.source.send_nowait(AxiStreamFrame(tdata, tuser=flags[0] if flags else None))

    async def _reset(self) -> None:
        await FallingEdge(self.dut.aclk)
        self.dut.aresetn.value = 0
        self._reset_at = _now()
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

    async def _count_pulses(self, name: str) -> None:
        while True:
            await RisingEdge(getattr(self.dut, name))
            self.seen.pulses[name] = self.seen.pulses.get(name, 0) + 1

    async def _offers(self, stream: str) -> AsyncIterator[tuple[int, bool]]:
        """Each clock outside reset at which a beat is valid, and whether it is taken."""
        valid, ready = (getattr(self.dut, f"{stream}_t{name}") for name in ("valid", "ready"))
        clock = RisingEdge(self.dut.aclk)
        while True:
            await clock
            if valid.value != 1:
                await RisingEdge(valid)
            elif self.dut.aresetn.value == 1:
                yield _now(), ready.value == 1

    async def _watch_input(self) -> None:
        async for now, taken in self._offers("s_axis"):
            if self.seen.first_offer is None:
                self.seen.first_offer = now
            if taken:
                self.seen.taken_at.append(now)
            else:
                self.seen.stalled += 1

    async def _watch_output(self, stream: str) -> None:
        """Record each beat, and hold the stream to the rule that an offer stands."""
        names = (f"{stream}_t{name}" for name in ("data", "user", "last"))
        carried = [getattr(self.dut, name) for name in names if name in self.outputs]
        waiting: tuple[int, Beat] | None = None
        async for now, taken in self._offers(stream):
            beat = tuple(int(port.value) for port in carried)
            if waiting and waiting[0] > self._reset_at:
                if waiting != (now - 1, beat):
                    self.seen.violations.append(f"{stream} changed while it waited for tready")
            elif stream == self.streams[0]:
                self.seen.offered_at.append(now)
            waiting = None if taken else (now, beat)
            if taken:
                getattr(self.seen, _RECORDS[stream]).append(beat)


def _now() -> int:
    return int(get_sim_time("ns")) // PERIOD_NS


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
