"""Regenerate the tables and the plot of docs/sizes.md: size, clock, latency and loss.

Usage: make sizes, or name some tables: python benchmarks/sizes.py receivers transmitters
It places every row with three seeds, which takes about an hour of CPU.
Reports are kept in build/sizes, so a row is built again only if its Verilog or a tool has changed.
"""

import hashlib
import pickle
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from plh import Codebook, FixedDecoder, FloatDecoder, load_code
from plh.codes.builtin import uncut_paper_code
from plh.files import write_files
from plh_hdl import CoreConfig, generate_verilog
from plh_hdl.synthesis import TARGETS, Report, flow, synthesise
from plh_sim.channel import Channel
from plh_sim.figures import new_figure, render
from plh_sim.rates.gap import find_gap

DOCS = Path(__file__).parents[1] / "docs"
KEPT = Path(__file__).parents[1] / "build" / "sizes"
BASELINE = "fixed 64"
LOSS_MODCODS = {"dvbs2": (4, 115), "dvbs2x": (4, 249)}
SEARCHED = "mantissa=5,square=7,log-index=4,log-fraction=6,sum=10"
"""What `plh precision --max-loss 0.1` finds, with a 4-bit input, on 39 lanes and on one."""
WIDTHS = (3, 4, 5, 6, 8, 12)


@dataclass(frozen=True)
class Row:
    code: str = "paper"
    lanes: int | None = None
    bits: int = 8
    core: str = "decoder"
    target: str = "ice40-hx8k"
    metric: str | None = None
    precision: str = ""
    carrier_recovery: bool = False

    @cached_property
    def config(self) -> CoreConfig:
        return CoreConfig(
            _code(self.code),
            None,
            self.bits,
            self.lanes,
            None,
            self.core,
            self.metric,
            target=self.target,
            precision=self.precision,
            carrier_recovery=self.carrier_recovery,
        )


BUDGETS = {
    Row(): "3000 cells, 125 MHz",
    Row(target="ecp5"): "2600 LUT4s, 200 MHz median",
    Row(target="xilinx7"): "1800 LUTs",
    Row(metric="normalised"): "2500 cells, 140 MHz",
    Row(lanes=1): "900 cells, 140 MHz, 1300 clocks",
    Row("dvbs2x"): "1200 cells, 12 RAM, 140 MHz, latency 450",
    Row("dvbs2x", 3, 6, target="xilinx7"): "600 LUTs, 3330 clocks",
    Row("dvbs2x", core="deframer", target="ice40-up5k"): "20 RAM",
}
TABLES = {
    "budgets": list(BUDGETS),
    "lanes": [Row(lanes=lanes) for lanes in (1, 4, 12, 20)] + [Row()],
    "widths": [Row(lanes=lanes, bits=bits) for lanes in (None, 1) for bits in WIDTHS],
    "precisions": [
        Row(lanes=lanes, bits=bits, precision=precision)
        for lanes in (None, 1)
        for bits, precision in ((8, ""), (4, SEARCHED))
    ],
    "codes": [
        *(Row(code, lanes) for lanes in (None, 1) for code in (BASELINE, "paper", "short")),
        Row("dvbs2"),
        Row("dvbs2x"),
        Row("vlsnr"),
    ],
    "metrics": [
        Row(),
        Row(metric="normalised"),
        Row("dvbs2x", metric="normalised"),
        Row("compact"),
    ],
    "receivers": [
        *(Row("dvbs2x", core="receiver", target=t) for t in ("ice40-hx8k", "ecp5", "xilinx7")),
        Row(core="receiver"),
    ],
    "recovery": [
        Row("dvbs2x", core="receiver", target=target, carrier_recovery=True)
        for target in ("ecp5", "xilinx7")
    ],
    "transmitters": [
        *(Row("dvbs2x", core="transmitter", target=t) for t in ("ice40-hx8k", "ecp5", "xilinx7")),
        Row("compact", core="transmitter"),
    ],
    "frames": [Row(core="encoder"), Row(core="deframer"), Row("short", core="deframer")],
    "devices": [
        Row(lanes=lanes, target=target)
        for target in ("ice40-up5k", "ecp5", "gowin", "xilinx7", "cyclonev")
        for lanes in (None, 1)
    ],
}


def _code(name: str) -> Codebook:
    return uncut_paper_code() if name == BASELINE else load_code(name)


@cache
def built(row: Row) -> Report:
    mhz = 140 if row.lanes == 1 and row.target == "ice40-hx8k" else None
    logic = re.sub(r"(?m)^ *//.*\n", "", generate_verilog(row.config))
    tools = flow.check_request(TARGETS[row.target], flow.SEEDS, None)
    kept = KEPT / hashlib.sha256(repr((logic, row.target, mhz, tools)).encode()).hexdigest()
    if not kept.exists():
        print(row, file=sys.stderr, flush=True)
        write_files({kept: pickle.dumps(synthesise(row.config, row.target, mhz=mhz))})
    return pickle.loads(kept.read_bytes())


@cache
def loss_db(name: str, bits: int, metric: str | None, precision: str = "") -> tuple[float, float]:
    """The worst loss against float at CER 1e-5, at the default level, and its 95% half-width."""
    code = _code(name)
    decoders = {
        "float": FloatDecoder(code, None, metric),
        "fixed": FixedDecoder(code, None, bits, metric, precision),
    }
    losses = []
    for modcod in LOSS_MODCODS.get(name, (1, 2, 3, 6)):
        point = find_gap(decoders, Channel(code, modcod, 0.0))[1]
        losses.append((point.loss_db, point.loss_high_db - point.loss_db))
    return max(losses)


def _size(row: Row) -> str:
    report = built(row)
    return f"{report.luts}" + (f" (+{report.wrapper.luts})" if report.wrapper else "")


def _loss(row: Row) -> str:
    if row.core not in ("decoder", "deframer") or row.code == "vlsnr":
        return ""
    return "{:.3f} ±{:.3f}".format(*loss_db(row.code, row.bits, row.metric, row.precision))


def _clock(mhz: float | None) -> str:
    return f"{mhz:.0f}" if mhz else "not placed"


def _timing(row: Row, figure: str) -> object:
    """The receiver's timing is counted in symbols, and its own page gives it."""
    return "" if row.core == "receiver" else getattr(row.config, figure)


COLUMNS: dict[str, Callable[[Row], object]] = {
    "Core": lambda row: row.core,
    "Code": lambda row: row.code,
    "Metric": lambda row: row.config.options.get("metric", ""),
    "Target": lambda row: row.target,
    "Lanes": lambda row: row.config.lanes_option if row.config.decodes else "",
    "Bits": lambda row: row.bits,
    "Precision": lambda row: row.precision.replace(",", ", "),
    "Cells": _size,
    "Flip-flops": lambda row: built(row).ffs,
    "RAM": lambda row: built(row).brams,
    "DSP": lambda row: built(row).dsps,
    "Best MHz": lambda row: _clock(built(row).fmax_mhz),
    "Median MHz": lambda row: _clock(built(row).fmax_median_mhz),
    "Clocks per header": lambda row: _timing(row, "clocks_per_header"),
    "Latency": lambda row: _timing(row, "latency"),
    "Loss dB": _loss,
}


def markdown(name: str) -> str:
    rows = TABLES[name]
    # A setting that the whole table shares is said in the text around it.
    settings = ("Core", "Code", "Metric", "Target")
    shared = [key for key in settings if len(set(map(COLUMNS[key], rows))) == 1]
    columns = {
        title: cell
        for title, cell in COLUMNS.items()
        if title not in shared and any(cell(row) != "" for row in rows)
    }
    if name == "budgets":
        columns["Budget"] = BUDGETS.__getitem__
    return _table(list(columns), [[str(cell(row)) for cell in columns.values()] for row in rows])


def saving() -> str:
    titles = ["Cells", "Flip-flops", "RAM", "Clocks per header", "Latency"]

    def change(row: Row, title: str) -> str:
        ours, baseline = (int(str(COLUMNS[title](r))) for r in (row, Row(BASELINE, row.lanes)))
        return f"{ours / baseline - 1:+z.0%}"

    rows = [Row(code, lanes) for lanes in (None, 1) for code in ("paper", "short")]
    lines = [[r.code, str(r.config.lanes), *(change(r, title) for title in titles)] for r in rows]
    return _table(["Code", "Lanes", *titles], lines)


def _table(titles: list[str], lines: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(line)} |\n" for line in [titles, ["---"] * len(titles), *lines])


def plot(path: Path) -> bytes:
    figure = new_figure(7.0, 4.2)
    axes = figure.add_subplot(
        xlabel="iCE40 logic cells",
        ylabel="Loss against float (dB)",
        title="Code paper: worst of ModCods 1, 2, 3 and 6 at CER 1e-5",
    )
    losses, errors = zip(*(loss_db("paper", bits, None) for bits in WIDTHS), strict=True)
    for lanes, label in ((1, "1 lane"), (None, "39 lanes")):
        cells = [built(Row(lanes=lanes, bits=bits)).luts for bits in WIDTHS]
        axes.errorbar(cells, losses, errors, marker="o", markersize=4, capsize=2, label=label)
        for bits, place in zip(WIDTHS, zip(cells, losses, strict=True), strict=True):
            text = f"{bits} bits" if bits == WIDTHS[0] else str(bits)
            axes.annotate(text, place, (4, 4), textcoords="offset points", fontsize=8)
    axes.axhline(0.05, color="grey", linestyle="--", linewidth=1, label="0.05 dB")
    axes.set_xlim(left=0)
    axes.grid(alpha=0.3)
    axes.legend()
    return render(figure, path)


def main(names: list[str]) -> None:
    if unknown := set(names) - set(TABLES):
        sys.exit(f"there is no table {unknown.pop()}; give any of {', '.join(TABLES)}")
    page, image = DOCS / "sizes.md", DOCS / "images" / "size-loss.png"
    parts = {name: markdown(name) for name in names or TABLES}
    if not names:
        rows = (row for rows in TABLES.values() for row in rows)
        tools = {tool: v for row in rows for tool, v in built(row).tools.items()}
        parts["tools"] = "Tools: " + ", ".join(f"{tool} {v}" for tool, v in tools.items()) + ".\n"
    if "codes" in parts:
        parts["saving"] = saving()
    text = re.sub(
        r"(?s)(<!-- (\w+) -->\n)(.*?)(<!-- end -->)",
        lambda found: found[1] + parts.get(found[2], found[3]) + found[4],
        page.read_text("utf-8"),
    )
    write_files({page: text} | ({image: plot(image)} if "widths" in parts else {}))


if __name__ == "__main__":
    main(sys.argv[1:])
