"""Plots of error rates and gaps."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from plh.codes.builtin import CodeSource, load_code
from plh.codes.codebook import STRATEGY1, Codebook
from plh_sim.figures import new_figure, plain_label
from plh_sim.rates.gap import GapPoint
from plh_sim.rates.measure import CerPoint

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TARGET_CER = 1e-5

# The first three nest, because those decoders' points fall on top of one another.
_MARKERS = (("o", 3), ("s", 7), ("x", 6), ("^", 6), ("D", 5), ("P", 6), ("*", 8), ("h", 6))
_LINES = ("-", "--", ":", "-.")


def cer_figure(
    code: CodeSource, points: Sequence[CerPoint], title: str = "", metric: str | None = None
) -> "Figure":
    """CER against Es/N0: a colour per ModCod and a marker per decoder."""
    code = load_code(code)
    figure = new_figure(9.0, 5.2)
    axes = figure.add_subplot(yscale="log", xlabel="Es/N0 (dB)", ylabel="Codeword error rate")
    decoders = list(dict.fromkeys(point.decoder for point in points))
    modcods = list(dict.fromkeys(point.modcod for point in points))
    for row, modcod in enumerate(modcods):
        word = code.word(modcod)
        # A lone ModCod leaves the colours free to tell the decoders apart.
        colour = f"C{row % 10}" if len(modcods) > 1 else "0.35"
        if len(modcods) <= 16:
            label = f"{modcod}: {plain_label(word.name, 28)}, L = {word.length}"
            axes.plot([], [], color=colour, label=label)
        if word.threshold_db is not None:
            axes.axvline(word.threshold_db, color=colour, linestyle=(0, (6, 3)), linewidth=1)
        for place, decoder in enumerate(decoders):
            curve = [p for p in points if (p.modcod, p.decoder) == (modcod, decoder)]
            draw_curve(axes, curve, _style(place, colour if len(modcods) > 1 else f"C{place}"))
    for place, decoder in enumerate(decoders):
        axes.plot([], [], label=decoder, **_style(place, "k" if len(modcods) > 1 else f"C{place}"))
    if any(code.word(modcod).threshold_db is not None for modcod in modcods):
        axes.plot([], [], color="0.35", linestyle=(0, (6, 3)), linewidth=1, label="LDPC threshold")
    if any(point.cer == 0 for point in points):
        axes.plot([], [], "kv", label="upper bound")
    axes.axhline(TARGET_CER, color="0.5", linewidth=0.8, label="target, 1e-5")
    axes.grid(alpha=0.25)
    axes.set_title(title or f"{_subject(code, metric)}; bars are 95% intervals", fontsize=10)
    figure.legend(loc="outside right upper", fontsize=9)
    return figure


def gap_figure(code: CodeSource, points: Sequence[GapPoint], metric: str | None = None) -> "Figure":
    """The Es/N0 that each ModCod's header needs, beside its LDPC threshold."""
    code = load_code(code)
    modcods = list(dict.fromkeys(point.modcod for point in points))
    figure = new_figure(max(7.0, 2.5 + 0.22 * min(len(modcods), 64)), 4.8)
    axes = figure.add_subplot(
        xlabel="ModCod", ylabel=f"Es/N0 for a CER of {points[0].target:g} (dB)"
    )
    for place, decoder in enumerate(dict.fromkeys(point.decoder for point in points)):
        found = [p for p in points if p.decoder == decoder and p.esn0_db is not None]
        axes.errorbar(
            [modcods.index(point.modcod) for point in found],
            [point.esn0_db or 0 for point in found],
            yerr=[((point.high_db or 0) - (point.low_db or 0)) / 2 for point in found],
            label=decoder,
            **_style(place, f"C{place}", joined=False),
        )
    thresholds = [code.word(modcod).threshold_db for modcod in modcods]
    known = [(place, value) for place, value in enumerate(thresholds) if value is not None]
    if known:
        axes.plot(*zip(*known, strict=True), "k_", markersize=14, label="LDPC threshold")
    axes.set_xticks(range(len(modcods)), [str(modcod) for modcod in modcods], fontsize=8)
    axes.set_xlim(-0.6, len(modcods) - 0.4)
    axes.grid(alpha=0.25)
    axes.set_title(f"{_subject(code, metric)}: below the threshold is good", fontsize=10)
    figure.legend(loc="outside right upper", fontsize=9)
    return figure


def _subject(code: Codebook, metric: str | None) -> str:
    name = code.resolve_metric(metric)
    return f"Code {plain_label(code.name)}" + ("" if name == STRATEGY1 else f", {name} metric")


def _style(place: int, colour: str, joined: bool = True) -> dict[str, Any]:
    marker, size = _MARKERS[place % len(_MARKERS)]
    return {
        "linestyle": _LINES[place % len(_LINES)] if joined else "",
        "linewidth": 1,
        "color": colour,
        "marker": marker,
        "markersize": size,
        "markerfacecolor": "none" if place else colour,
    }


def draw_curve(axes: "Axes", curve: Sequence[CerPoint], style: dict[str, Any]) -> None:
    """Points with their intervals. One with no errors is a triangle at its upper bound."""
    measured = sorted((point for point in curve if point.cer > 0), key=lambda p: p.esn0_db)
    if measured:
        bars = [[p.cer - p.low for p in measured], [p.high - p.cer for p in measured]]
        axes.errorbar([p.esn0_db for p in measured], [p.cer for p in measured], bars, **style)
    bounds = [point for point in curve if point.cer == 0]
    axes.plot([p.esn0_db for p in bounds], [p.high for p in bounds], "v", color=style["color"])
