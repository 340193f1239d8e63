"""Building the design for Verilator or Icarus, and running the cocotb bench on it."""

import json
import logging
import re
import shutil
import tempfile
from contextlib import suppress
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from plh.errors import PlhError, brief
from plh.files import replacing
from plh_sim.cosim.fst import vcd_to_fst
from plh_sim.cosim.scenario import Observation, Scenario
from plh_sim.simulators.verilate import build_model, compiler, run_tool, verilator_version

SIMULATORS = ("verilator", "icarus", "icarus-2012")
"""`icarus` reads the file as Verilog-2005, and `icarus-2012` as SystemVerilog."""
_SMALL_TRACE_LEVELS = 2
"""The top module, and the links between the stages."""


def check_simulator(simulator: str) -> None:
    if simulator not in SIMULATORS:
        raise PlhError(f"unknown simulator {brief(simulator)}; give one of {', '.join(SIMULATORS)}")
    if not (find_spec("cocotb_tools") and find_spec("cocotbext")):
        raise PlhError(
            "cocotb or cocotbext-axi was not found; run `pip install cocotb cocotbext-axi`, "
            "which on ARM Linux builds cocotb and so needs g++ and Python's headers"
        )
    if simulator == "verilator":
        compiler()
        verilator_version()
    elif not (shutil.which("iverilog") and shutil.which("vvp")):
        raise PlhError("Icarus Verilog was not found; install iverilog, or use --sim verilator")


def trace_suffix(simulator: str) -> str:
    return ".vcd" if simulator == "verilator" else ".fst"


def simulate(
    verilog: str,
    top: str,
    scenarios: list[Scenario],
    simulator: str,
    trace: Path | None = None,
    small_trace: bool = False,
) -> list[Observation]:
    """One observation per scenario. If the bench stops early, the last says why.

    A `small_trace` is an FST file of the top levels alone, from either simulator.
    """
    check_simulator(simulator)
    with tempfile.TemporaryDirectory(prefix="plh-cosim-") as name:
        folder = Path(name)
        levels = None if trace is None else _SMALL_TRACE_LEVELS if small_trace else 0
        (folder / "scenarios.json").write_text(json.dumps([asdict(one) for one in scenarios]))
        (folder / "ports.json").write_text(json.dumps(_ports(verilog, top)))
        passed = _run(
            "plh_sim.cosim.bench", verilog, top, folder, simulator, levels, folder / "log.txt"
        )
        observations = _read_observations(folder, len(scenarios), passed)
        if trace:
            dump = folder / f"dump{trace_suffix(simulator)}"
            with replacing(trace) as scratch:
                if small_trace and dump.suffix == ".vcd":
                    with dump.open(encoding="utf-8") as lines:
                        scratch.write_bytes(vcd_to_fst(lines))
                else:
                    shutil.move(dump, scratch)
        return observations


def run_cocotb(module: str, verilog: str, top: str, simulator: str = "verilator") -> bool:
    """Run the cocotb tests of a Python module on this Verilog, and give whether all passed.

    On Verilator the tests see only the ports of `top`.
    """
    check_simulator(simulator)
    with tempfile.TemporaryDirectory(prefix="plh-cocotb-") as name:
        return _run(module, verilog, top, Path(name), simulator)


def _run(
    module: str,
    verilog: str,
    top: str,
    folder: Path,
    simulator: str,
    levels: int | None = None,
    log: Path | None = None,
) -> bool:
    from cocotb_tools.runner import get_runner  # an install on ARM Linux has no cocotb

    build = _build_verilator if simulator == "verilator" else _build_icarus
    build(verilog, top, folder, simulator, levels)
    runner, results = get_runner(simulator.partition("-")[0]), folder / "results.xml"
    runner.log.setLevel(logging.CRITICAL)
    # The runner exits in different ways inside and outside pytest, so read the results instead.
    with suppress(SystemExit, RuntimeError):
        runner.test(
            module,
            top,
            hdl_toplevel_lang="verilog",
            build_dir=folder,
            extra_env={"PLH_BENCH": str(folder), "COCOTB_REWRITE_ASSERTION_FILES": ""},
            results_xml=str(results),
            log_file=log,
            waves=levels is not None,
        )
    report = results.read_text() if results.exists() else ""
    return "<testcase" in report and not re.search("<failure|<error", report)


def _ports(verilog: str, top: str) -> dict[str, str]:
    """The direction of each port of the top module, which may be a netlist or a user's edit."""
    text = re.sub(r"(?s)//.*?\n|/\*.*?\*/|\(\*(?!\)).*?\*\)", " ", verilog)
    module = re.search(rf"(?s)\bmodule\s+{re.escape(top)}\b.*?\bendmodule", text)
    declared = r"\b(input|output)\b(?:\s+(?:wire|reg|logic|signed)\b)*\s*(?:\[.*?\])?\s*(\w+)"
    return {name: way for way, name in re.findall(declared, module[0] if module else "")}


def _read_observations(folder: Path, expected: int, passed: bool) -> list[Observation]:
    log = (folder / "log.txt").read_text(errors="replace").strip().splitlines() or ["no output"]
    complaint = next((line for line in reversed(log) if "Error" in line), log[-1]).strip()[:200]
    if not (folder / "observations.jsonl").exists():
        raise PlhError(
            f"the cocotb bench did not start ({complaint}); "
            "check the ports, and that this Python has its shared library"
        )
    records: list[dict[str, Any]] = [
        json.loads(line) for line in (folder / "observations.jsonl").read_text().splitlines()
    ]
    for record in records:
        record |= {key: list(map(tuple, record[key])) for key in ("beats", "reports")}
    observations = [Observation(**record) for record in records]
    if len(observations) < expected or not passed:
        observations = observations or [Observation()]
        observations[-1].violations.append(f"the bench stopped: {complaint}")
    return observations


def _build_verilator(verilog: str, top: str, folder: Path, _: str, levels: int | None) -> None:
    """`levels` is how much of the hierarchy to trace: 0 for all of it, and None for nothing."""
    from cocotb_tools import config as cocotb_config

    waves = levels is not None
    # Showing only the ports to cocotb leaves Verilator free to optimise the rest.
    rules = "".join(
        f'public_flat_rw -module "{top}" -var "{port}"\n' for port in _ports(verilog, top)
    )
    if levels:
        rules += f'tracing_off -scope "{top}{".*" * (levels + 1)}"\n'
    visible = f"`verilator_config\n{rules}`verilog\n"
    libraries = cocotb_config.libs_dir
    model = build_model(
        visible + verilog,
        top,
        (cocotb_config.share_dir / "lib" / "verilator" / "verilator.cpp").read_text("utf-8"),
        options=("--vpi", "--timescale", "1ns/1ps", *["--trace"] * waves),
        compile_flags=("-O1", f"-DVM_TRACE={int(waves)}", f"-DVM_TRACE_VCD={int(waves)}"),
        link_flags=(f"-Wl,-rpath,{libraries}", f"-L{libraries}", "-lcocotbvpi_verilator"),
    )
    (folder / top).symlink_to(model)


def _build_icarus(verilog: str, top: str, folder: Path, simulator: str, levels: int | None) -> None:
    dump = f'initial begin $dumpfile("dump.fst"); $dumpvars({levels}, {top}); end'
    dump *= levels is not None
    source = f"`timescale 1ns/1ps\nmodule {top}__trace; {dump} endmodule\n{verilog}"
    (folder / "design.v").write_text(source, "utf-8")
    standard = "-g2012" if simulator.endswith("2012") else "-g2005"
    command = ["iverilog", standard, "-s", top, "-s", f"{top}__trace", "-o", "sim.vvp", "design.v"]
    run_tool(command, folder, "check the Verilog file")
