"""The frames' corrected data symbols, as SigMF and as constellations."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from plh.errors import PlhError
from plh.receiver.core import StreamReceiver
from plh_sim.figures import plain_label
from plh_sim.recordings.files.samples import Block, Progress
from plh_sim.recordings.front_end.payloads import payloads
from plh_sim.recordings.front_end.receiver import Receiver
from plh_sim.recordings.reports.annotations import DECODER, code_fields
from plh_sim.recordings.reports.frame_log import FrameLog, frame_count
from plh_sim.recordings.reports.new_recording import NewRecording

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_MOST_POINTS = 8000
_MOST_PANELS = 16
_COLUMNS = 4
_PANEL_INCHES = 2.3


class PayloadFile:
    """`core` has carrier recovery. Making one checks the path."""

    def __init__(self, receiver: Receiver, core: StreamReceiver, root: int, path: Path) -> None:
        if receiver.recording.is_live:
            raise PlhError("--payload reads the capture twice; save the pipe to a file first")
        self._receiver, self._core, self._root = receiver, core, root
        self.output = NewRecording(path, DECODER)
        self._counts: Counter[bool] = Counter()
        self._points: dict[tuple[int, bool], Block] = {}

    @contextmanager
    def writing(self, log: FrameLog, progress: Progress) -> Iterator[None]:
        """The file appears if the block succeeds."""
        with self.output.writing({**code_fields(self._core.code), "plh:root": self._root}):
            for each in payloads(self._receiver, log, self._core, self._root, progress):
                frame, key = each.frame, (each.frame.id, each.unsure)
                facts = {"id": frame.id, "vlsnr": frame.vlsnr, "found_at": frame.start}
                self.output.add_frame(each.data, frame.name, **facts, unsure=each.unsure)
                self._counts[each.unsure] += 1
                if len(each.data):
                    points = np.concatenate([self._points.get(key, each.data[:0]), each.data])
                    self._points[key] = points[:_MOST_POINTS].copy()
            yield

    def remarks(self, log: FrameLog) -> Iterator[str]:
        written, unsure = self._counts.total(), self._counts[True]
        yield (
            f"Wrote {self.output.targets[0]}: {self.output.samples:,} data symbols "
            f"of {frame_count(written)}."
        )
        if unsure:
            yield (
                f"Do not trust the {frame_count(unsure)} marked plh:unsure. Carrier recovery "
                "needs time to settle and a strong enough link. It serves no VL-SNR frame, and "
                "without pilots only QPSK and 8PSK."
                + " Check --root or --gold too."
                * (unsure == written)
            )
        if missed := len(log) - written:
            yield (
                f"No payload was written for {frame_count(missed)}: cut short, of no known length, "
                "or not found by the receiver core."
            )

    @property
    def plot_inches(self) -> float:
        return _PANEL_INCHES * -(-len(self._ids) // _COLUMNS)

    def draw(self, figure: "FigureBase") -> None:
        """A panel for each ModCod. One that has only unsure frames is grey."""
        grid = figure.add_gridspec(-(-len(self._ids) // _COLUMNS), _COLUMNS)
        for place, word_id in enumerate(self._ids):
            unsure = (word_id, False) not in self._points
            points, axes = self._points[word_id, unsure], figure.add_subplot(grid[place])
            colour = "0.6" if unsure else "C0"
            axes.scatter(points.real, points.imag, 1, colour, linewidths=0, rasterized=True)
            title = plain_label(f"{word_id}  {self._core.code.word(word_id).name}", 34)
            axes.set_title(title + "\nunsure" * unsure, fontsize=8)
            axes.set(xlim=(-2, 2), ylim=(-2, 2), xticks=(-1, 0, 1), yticks=(-1, 0, 1), aspect=1)
            axes.tick_params(labelsize=7)

    @property
    def _ids(self) -> list[int]:
        return sorted({word_id for word_id, _ in self._points})[:_MOST_PANELS]
