"""What the report's plots share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from plh.codes.builtin import load_code
from plh_sim.figures import new_figure
from plh_sim.paper.lab import threshold_db
from plh_sim.paper.published import MODCODS, TARGET_CER
from plh_sim.rates.measure import CerPoint
from plh_sim.rates.plots import draw_curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

GAP_AXIS = "Gap at a CER of 1e-5 (dB); lower is better"
RINGS: dict[str, Any] = {"marker": "o", "markersize": 8, "markerfacecolor": "none", "linestyle": ""}


def panels(count: int = 1, **shared: Any) -> tuple["Figure", list["Axes"]]:
    figure = new_figure(10.0 if count > 1 else 8.5, 4.6)
    row = [figure.add_subplot(1, count, place + 1, **shared) for place in range(count)]
    for axes in row:
        axes.grid(alpha=0.25)
    return figure, row


def cer_panels(count: int, lowest: float) -> tuple["Figure", list["Axes"]]:
    figure, row = panels(count, yscale="log", xlabel="Es/N0 (dB)", ylim=(lowest, 2))
    row[0].set_ylabel("Codeword error rate")
    for axes in row:
        axes.axhline(TARGET_CER, color="0.5", linewidth=0.8, label="target, 1e-5")
    return figure, row


def cer_curve(axes: "Axes", points: Sequence[CerPoint], label: str, **style: Any) -> None:
    style = {"linewidth": 1.2, "marker": ".", "markersize": 4, **style}
    draw_curve(axes, points, style)
    axes.plot([], [], label=label, **style)


def mark_threshold(axes: "Axes", modcod: int) -> None:
    axes.axvline(threshold_db(modcod), color="0.4", dashes=(6, 3), lw=1, label="LDPC threshold")
    axes.set_title(modcod_label(modcod), fontsize=10)


def mark_zero_gap(axes: "Axes") -> None:
    axes.axhline(0, color="0.4", dashes=(6, 3), linewidth=1, label="LDPC threshold")


def modcod_label(modcod: int) -> str:
    word = load_code("paper").word(modcod)
    return f"ModCod {modcod}: {word.name}, L = {word.length}"


def modcod_curve(axes: "Axes", modcod: int, x: Sequence[float], y: Sequence[float]) -> None:
    axes.plot(x, y, ".-", color=modcod_colour(modcod), label=modcod_label(modcod))


def modcod_colour(modcod: int) -> str:
    return f"C{MODCODS.index(modcod)}"


def add_legend(figure: "Figure", columns: int = 4) -> None:
    """One legend for all panels, with each label once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend(
        [*entries.values()], [*entries], loc="outside lower center", ncols=columns, fontsize=9
    )
