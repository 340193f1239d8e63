"""A self-test bitstream for a development board."""

from dataclasses import dataclass

from plh.errors import PlhError, brief
from plh_hdl.export.templating import constraint_file, render
from plh_hdl.export.vectors import POLYNOMIAL, SignedVectors, Vectors, hex_words
from plh_hdl.export.verilog import generate_verilog
from plh_hdl.gateware.config import CoreConfig
from plh_hdl.synthesis import flow
from plh_hdl.synthesis.report import Report
from plh_hdl.synthesis.targets import ECP5, ICE40, TARGETS, Target
from plh_hdl.synthesis.tools import run_tool, tool_version


@dataclass(frozen=True)
class Board:
    target: Target
    pins: str
    """Its file in `constraints/`, whose suffix is also nextpnr's option."""
    placed_option: str
    packer: str
    suffix: str
    leds_active_low: bool
    held_high: tuple[str, ...]
    legend: str
    loader: str

    @property
    def like(self) -> str:
        """A target of the same family, whose form of core suits this board."""
        return next(name for name, other in TARGETS.items() if other.family == self.target.family)


def _icebreaker() -> Board:
    arguments = ("--up5k", "--package", "sg48")
    target = Target("icebreaker", "iCEBreaker's iCE40 UP5K", ICE40, arguments, mhz=12)
    legend = "The green LED means pass, and the red one fail."
    return Board(target, "icebreaker.pcf", "--asc", "icepack", ".bin", True, (), legend, "iceprog")


def _ulx3s(size: int) -> Board:
    arguments = (f"--{size}k", "--package", "CABGA381", "--speed", "6")
    target = Target(f"ulx3s-{size}f", f"ULX3S's ECP5 LFE5U-{size}F", ECP5, arguments, mhz=25)
    legend, loader = "LED 2 means pass, and LED 0 fail.", "openFPGALoader -b ulx3s"
    return Board(
        target, "ulx3s.lpf", "--textcfg", "ecppack", ".bit", False, ("wifi_gpio0",), legend, loader
    )


BOARDS = {board.target.name: board for board in (_icebreaker(), *map(_ulx3s, (12, 25, 45, 85)))}
BOARDS["ulx3s"] = BOARDS["ulx3s-85f"]


def find_board(name: str) -> Board:
    if name.lower() not in BOARDS:
        raise PlhError(f"unknown board {brief(name)}; give one of {', '.join(BOARDS)}")
    return BOARDS[name.lower()]


def self_test_sources(
    config: CoreConfig, board: Board, vectors: Vectors | SignedVectors
) -> dict[str, str]:
    """The core, and a top level that plays the vectors through it for ever."""
    signed = vectors if isinstance(vectors, SignedVectors) else SignedVectors.of(config, vectors)
    stored = hex_words([beat for run in signed.runs for beat in run], config.streams[0].carried)
    values = {"vectors": signed, "stored": stored, "polynomial": POLYNOMIAL}
    top = render("self_test.v", config, board=board, **values)
    return {f"{config.name}.v": generate_verilog(config), f"{config.name}_self_test.v": top}


def build_bitstream(
    config: CoreConfig,
    board: str,
    vectors: Vectors | SignedVectors,
    progress: flow.Progress = lambda _: None,
) -> tuple[Report, dict[str, str | bytes]]:
    """The whole self-test's report, and its files by name, the bitstream first."""
    chosen = find_board(board)
    device, top = chosen.target, f"{config.name}_self_test"
    config = config.for_target(chosen.like)
    tools = flow.check_request(device, [1], None) | {chosen.packer: tool_version(chosen.packer)}
    verilog = self_test_sources(config, chosen, vectors)
    sources = verilog | {chosen.pins: constraint_file(chosen.pins)}
    with flow.workspace(sources) as folder:
        progress(f"Synthesising the self-test for the {device.device}")
        cells = flow.run_yosys(device.family, list(verilog), top, folder)
        more = ["--" + chosen.pins.rpartition(".")[2], chosen.pins, chosen.placed_option, "placed"]
        size, timings = flow.place(config, device, cells, [1], None, folder, progress, more)
        progress("Packing the bitstream")
        run_tool(chosen.packer, ["placed", "bitstream"], folder)
        bitstream = (folder / "bitstream").read_bytes()
    report = flow.placed_report(device, size, timings, tools)
    return report, {top + chosen.suffix: bitstream, **sources}
