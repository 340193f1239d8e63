"""The frames as CSV, SigMF annotations, payloads and a plot. All are written, or none."""

from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from plh.files import guard_outputs, replacing
from plh_sim.export import to_csv
from plh_sim.figures import check_plot_path, render
from plh_sim.recordings.files.samples import Progress, no_progress
from plh_sim.recordings.files.sigmf_files import pair_paths
from plh_sim.recordings.files.source import STANDARD_INPUT
from plh_sim.recordings.front_end.receiver import Receiver
from plh_sim.recordings.reports.annotations import check_annotation_path, write_annotations
from plh_sim.recordings.reports.frame_log import COLUMNS, FrameLog, as_record
from plh_sim.recordings.reports.payload_file import PayloadFile
from plh_sim.recordings.reports.timeline import timeline_figure

_ROWS_AT_ONCE = 4096


@dataclass(frozen=True)
class FrameFiles:
    """Making one checks the paths, so that no long pass is spent on a bad one."""

    receiver: Receiver
    csv: Path | None = None
    annotations: Path | None = None
    plot: Path | None = None
    code_file: Path | None = None
    """The codebook that was read, which no output may replace."""
    payload: PayloadFile | None = None

    def __post_init__(self) -> None:
        recording = self.receiver.recording
        inputs = [recording.path, recording.data_file, *pair_paths(recording.path), self.code_file]
        guard_outputs([self.csv, self.plot], inputs)
        if str(recording.path) == STANDARD_INPUT:  # the shell may have opened a file for it
            guard_outputs([self.csv, self.plot, self.annotations], [Path("/dev/stdin")])
        # Annotations may join the recording's own metadata, since all that it holds is kept.
        guard_outputs(
            [self.csv, self.plot, self.annotations], [recording.data_file, self.code_file]
        )
        if self.payload:
            others = [self.csv, self.plot, self.annotations]
            guard_outputs(self.payload.output.targets, inputs)
            guard_outputs([*others, *self.payload.output.targets])
        if self.plot:
            check_plot_path(self.plot)
        if self.annotations:
            check_annotation_path(recording, self.annotations)

    def write(self, log: FrameLog, progress: Progress = no_progress) -> None:
        recording, sps = self.receiver.recording, self.receiver.front_end.sps
        with ExitStack() as stack:
            if self.payload:
                stack.enter_context(self.payload.writing(log, progress))
            if self.csv:
                _write_csv(log, stack.enter_context(replacing(self.csv)))
            if self.annotations:
                scratch = stack.enter_context(replacing(self.annotations))
                pilots = self.receiver.code.pilots and bool(log.found)
                write_annotations(recording, log, sps, self.annotations, scratch, pilots)
            if self.plot:
                image = render(timeline_figure(recording, log, sps, self.payload), self.plot)
                stack.enter_context(replacing(self.plot)).write_bytes(image)


def _write_csv(log: FrameLog, path: Path) -> None:
    header = to_csv([], COLUMNS)
    records = map(as_record, log)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(header)
        while rows := list(islice(records, _ROWS_AT_ONCE)):
            file.write(to_csv(rows, COLUMNS).removeprefix(header))
