"""A plot of a recording's frames over time."""

from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from plh_sim.figures import new_figure, plain_label
from plh_sim.recordings.files.samples import Recording
from plh_sim.recordings.reports.frame_log import FrameLog, frame_count, modcod_key
from plh_sim.recordings.reports.payload_file import PayloadFile

if TYPE_CHECKING:
    from matplotlib.figure import Figure, FigureBase

_MOST_FRAMES = 5000
_MOST_LABELS = 40


def timeline_figure(
    recording: Recording, log: FrameLog, sps: float, payload: PayloadFile | None = None
) -> "Figure":
    stride = max(1, -(-len(log) // _MOST_FRAMES))
    frames = list(islice(log, 0, None, stride))
    ids = sorted(log.modcods)
    rows = {key: row for row, key in enumerate(ids)}
    rate = recording.sample_rate or 1.0
    starts = np.array([frame.start for frame in frames]) / rate
    lengths = np.array([f.frame_symbols or f.header_symbols for f in frames]) * sps / rate
    heights = np.array([rows[modcod_key(frame)] for frame in frames])

    tall = 0.8 + 0.17 * min(len(ids), _MOST_LABELS)
    below = payload.plot_inches if payload else 0
    whole = new_figure(9, tall + 3.6 + below)
    figure: FigureBase = whole
    if payload and below:
        grid = whole.add_gridspec(2, height_ratios=[tall + 3.6, below])
        figure = whole.add_subfigure(grid[0])
        payload.draw(whole.add_subfigure(grid[1]))
    kinds, esn0, offset = figure.subplots(3, sharex=True, height_ratios=[tall, 1.3, 1.3])
    kinds.hlines(heights, starts, starts + lengths, linewidth=5, color="C0", alpha=0.5)
    kinds.plot(starts, heights, "|", color="C0", markersize=8)
    labelled = ids[:: max(1, -(-len(ids) // _MOST_LABELS))]
    labels = [plain_label(f"{key[0]}  {log.modcods[key].name}", 40) for key in labelled]
    kinds.set_yticks([rows[n] for n in labelled], labels, fontsize=8)
    kinds.set_ylim(-0.7, max(len(ids), 1) - 0.3)
    breaks = [n for n, frame in enumerate(frames) if frame.contiguous is False]
    if breaks:
        kinds.plot(starts[breaks], heights[breaks], "x", color="C3", label="after a break")
        figure.legend(loc="outside upper right", fontsize=8, frameon=False)
    drawn = f", one in {stride} drawn" if stride > 1 else ""
    kinds.set_title(f"{plain_label(recording.path.name)}: {frame_count(len(log))}{drawn}")

    esn0.plot(starts, [frame.esn0_db for frame in frames], ".", markersize=4)
    esn0.set_ylabel("Es/N0, dB")
    offset.plot(starts, [frame.frequency for frame in frames], ".", markersize=4)
    offset.set_ylabel("offset,\ncycles/symbol")
    offset.ticklabel_format(axis="y", useOffset=False, style="plain")
    offset.set_xlabel("time, s" if recording.sample_rate else "sample")
    end = recording.samples_read / rate
    offset.set_xlim(-0.01 * end, 1.01 * end)
    for axes in (kinds, esn0, offset):
        axes.grid(alpha=0.3)
    return whole
