"""Running the cases, and judging what came out against the bit-true and the float models."""

from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

import numpy as np

from plh.bit_true.error_bounds import is_clear_win
from plh.bit_true.quantised import Samples, dequantise
from plh.bit_true.results import unpack_words
from plh.decoders.golden import FloatDecoder
from plh_hdl.export.verilog import generate_verilog, top_module
from plh_hdl.gateware.config import CoreConfig
from plh_hdl.gateware.ports import Stream
from plh_sim.cosim.cases import Case
from plh_sim.cosim.scenario import Beat, Observation
from plh_sim.cosim.simulators import simulate
from plh_sim.cosim.vectors import case_maker


@dataclass
class Report:
    simulator: str
    margin_bound_db: float
    """Past this float margin, the formats guarantee the float decoder's decision.

    For the normalised metric that holds up to a fit of 1/2, so each window gets its own bound.
    """
    headers: int = 0
    mismatches: int = 0
    """Headers that came out wrong or not at all, plus broken rules of timing or protocol."""
    float_checked: int = 0
    inside_bound: int = 0
    """Headers too close to call, which only the bit-true model judges."""
    latency: int | None = None
    """As measured, in clocks."""
    first_mismatch: str | None = None
    scenarios: list[dict[str, object]] = field(default_factory=list)

    def summary(self) -> str:
        text = f"{self.headers} headers on {self.simulator}: {self.mismatches} mismatches."
        if self.latency is not None:
            text += f" The measured latency is {self.latency} clocks."
        if self.float_checked or self.inside_bound:
            text += (
                f"\nThe float decoder also judged {self.float_checked}; the other "
                f"{self.inside_bound} were so close that rounding could decide them."
            )
        return text


def cosimulate(
    config: CoreConfig,
    cases: list[Case] | None = None,
    simulator: str = "verilator",
    verilog: str | None = None,
    trace: Path | None = None,
    top: str | None = None,
    small_trace: bool = False,
) -> Report:
    """Check the generated Verilog, or a text in its place, on these cases or the standard ones."""
    cases = cases or case_maker(config).standard()
    verilog = generate_verilog(config) if verilog is None else verilog
    scenarios = [case.scenario for case in cases]
    top = top or top_module(verilog, config)
    observations = simulate(verilog, top, scenarios, simulator, trace, small_trace)

    report = Report(simulator, config.arithmetic.margin_bound_db)
    for case, seen in zip_longest(cases, observations, fillvalue=None):
        assert case is not None
        seen = seen or Observation()
        wrong = _against_model(config, case, seen)
        if case.windows is not None:
            wrong = _against_float(config, case.windows, seen, report) | wrong
        wrong |= _against_reports(config, case, seen) | _against_statuses(case, seen)
        faults = [f"header {report.headers + header}: {wrong[header]}" for header in sorted(wrong)]
        faults += list(dict.fromkeys(seen.violations))
        faults += [] if faults else _against_datasheet(config, case, seen, report)
        if faults and report.first_mismatch is None:
            report.first_mismatch = f"{faults[0]} (in {case.scenario.name})"
        report.scenarios.append(
            {"name": case.scenario.name, "headers": case.headers, "mismatches": len(faults)}
        )
        report.headers += case.headers
        report.mismatches += len(faults)
    return report


def _against_model(config: CoreConfig, case: Case, seen: Observation) -> dict[int, str]:
    wrong: dict[int, str] = {}
    stream, beats = config.streams[-1], seen.beats[: len(case.expected) if case.endless else None]
    for place, (expected, got) in enumerate(zip_longest(case.expected, beats)):
        if expected is None:
            wrong.setdefault(case.headers, "an output came that no input called for")
        elif got is None:
            wrong.setdefault(
                case.owners[place], "; ".join(["its output never came", *seen.violations[:1]])
            )
        elif got != expected:
            message = _difference(_fields(stream, got), _fields(stream, expected))
            wrong.setdefault(case.owners[place], message)
    return wrong


def _against_reports(config: CoreConfig, case: Case, seen: Observation) -> dict[int, str]:
    """The receiver's reports, against the model's and against the frames that were sent."""
    wrong: dict[int, str] = {}
    stream = config.streams[1]
    for frame, (expected, got) in enumerate(zip_longest(case.reports, seen.reports)):
        if got is None:
            wrong[frame] = "; ".join(["its report never came", *seen.violations[:1]])
            continue
        ours = _fields(stream, got)
        if expected is None:
            wrong[frame] = f"a frame is reported at {ours['start']}, but not by the model"
        elif got != expected:
            wrong[frame] = _difference(ours, _fields(stream, expected))
        elif case.sent is not None and case.sent.get(ours["start"]) != ours["id"]:
            wrong[frame] = f"no frame of id {ours['id']} was sent at {ours['start']}"
    return wrong


def _against_statuses(case: Case, seen: Observation) -> dict[int, str]:
    """The outputs that belong to no stream, if the bench got as far as to read them."""
    checks = (
        ("ends as", case.levels, seen.levels),
        ("has a pulse count of", case.pulses, seen.pulses),
    )
    for verb, expected, got in checks:
        for port in expected.keys() & got.keys():
            if got[port] != expected[port]:
                return {case.headers: f"{port} {verb} {got[port]}, not {expected[port]}"}
    return {}


def _difference(ours: dict[str, int], models: dict[str, int]) -> str:
    name = next(name for name in ours if ours[name] != models[name])
    return f"{name} is {ours[name]}, but the model gives {models[name]}"


def _against_float(
    config: CoreConfig, windows: Samples, seen: Observation, report: Report
) -> dict[int, str]:
    arithmetic = config.arithmetic
    ids = unpack_words(arithmetic, [beat[0] for beat in seen.beats[: len(windows)]])["id"]
    golden = FloatDecoder(config.code, arithmetic.alpha, arithmetic.metric_name).decode(
        dequantise(arithmetic, windows[: len(ids)])
    )
    clear = is_clear_win(arithmetic, windows[: len(ids)])
    report.float_checked += int(clear.sum())
    report.inside_bound += int((~clear).sum())
    return {
        header: f"id is {ids[header]}, but the float decoder gives {golden.id[header]}"
        for header in np.flatnonzero(clear & (ids != golden.id)).tolist()
    }


def _against_datasheet(
    config: CoreConfig, case: Case, seen: Observation, report: Report
) -> list[str]:
    faults = []
    if case.flows and seen.stalled:
        faults.append(f"the input stalled for {seen.stalled} clocks at the stated rate")
    latencies = {seen.offered_at[out] - seen.taken_at[beat] for out, beat in case.timed.items()}
    if case.gapless and seen.first_offer is not None:
        latencies.add(seen.offered_at[0] - seen.first_offer)
        if gaps := seen.offered_at[-1] - seen.offered_at[0] + 1 - len(seen.offered_at):
            faults.append(f"the output was idle for {gaps} clocks while data waited")
    if latencies:
        report.latency = max(latencies)
    if latencies - {config.latency}:
        faults.append(f"the latency is {sorted(latencies)} clocks, not the stated {config.latency}")
    return faults


def _fields(stream: Stream, beat: Beat) -> dict[str, int]:
    """A record's fields by their own names, and then every port whole."""
    values = list(zip(stream.carried, beat, strict=True))
    named = {f.name: f.extract(value) for port, value in values for f in port.fields}
    return named | {port.name: value for port, value in values}
