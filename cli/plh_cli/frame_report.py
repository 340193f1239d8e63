"""What `plh decode` prints. Rows are streamed, since a recording may hold millions of frames."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, nullcontext

from plh.codes.codebook import Codebook
from plh.codes.vlsnr import vlsnr_headers
from plh.errors import PlhError, brief
from plh.text import one_line
from plh_cli import output
from plh_cli.options import parse_ids
from plh_cli.progress_bar import progress_bar
from plh_sim.recordings import Frame, Receiver
from plh_sim.recordings.files.samples import Progress, no_progress
from plh_sim.recordings.reports.frame_files import FrameFiles
from plh_sim.recordings.reports.frame_log import FrameLog, as_record, frame_count, full_name
from plh_sim.recordings.reports.remarks import remarks

_PILOTS = {True: "on", False: "off", None: "-"}
_LIVE_START_WIDTH = 11


def parse_only(text: str, code: Codebook) -> set[int]:
    """Ids, or names. "QPSK 1/2" takes in "QPSK 1/2 short pilots" too."""
    ids: set[int] = set()
    for part in text.split(","):
        if re.fullmatch(r"[0-9\s-]*|\s*all\s*", part, re.IGNORECASE):
            ids.update(parse_ids(part, code, "--only"))
            continue
        opening = part.casefold().split()
        named = [w.id for w in code.words if w.name.casefold().split()[: len(opening)] == opening]
        if not named:
            raise PlhError(
                f"--only has {brief(part)}, which names no word of code {brief(code.name)}; "
                "give ids or names from `plh code show`"
            )
        ids.update(named)
    return ids


class JsonRows:
    """A list with a frame to a line."""

    def __init__(self) -> None:
        self._is_begun = False

    def show(self, frame: Frame) -> None:
        sys.stdout.write(f"{',' if self._is_begun else '['}\n {json.dumps(as_record(frame))}")
        self._is_begun = True

    def close(self) -> None:
        if self._is_begun:
            print("\n]")


class TableRows:
    """A row for each frame, under a row of titles. The columns fit these ids and names."""

    def __init__(self, start_width: int, ids: Iterable[int], names: Iterable[str]) -> None:
        id_width = max(2, len(str(max(ids))))
        name_width = max(4, *(len(one_line(name)) for name in names))
        self._row = (
            f"{{:>{max(5, start_width)}}} {{:>{id_width}}} {{:<{name_width}}} "
            "{:>6} {:>6} {:>5} {:>8} {:>10}{}"
        ).format
        self._is_begun = False

    def show(self, frame: Frame) -> None:
        if not self._is_begun:
            titles = ("start", "id", "name", "pilots", "length", "Es/N0", "offset", "confidence")
            print(self._row(*titles, ""))
            self._is_begun = True
        marks = " inverted" * frame.inverted + " break" * (frame.contiguous is False)
        cells = (frame.start, frame.id, one_line(full_name(frame)), _PILOTS[frame.pilots])
        measured = (f"{frame.esn0_db:.1f}", f"{frame.frequency:+.5f}", f"{frame.confidence:.4f}")
        print(self._row(*cells, frame.frame_symbols or "-", *measured, marks))

    def close(self) -> None:
        if self._is_begun:
            print()


def report(
    receiver: Receiver,
    find_frames: Callable[[Progress], Iterator[Frame]],
    log: FrameLog,
    files: FrameFiles,
    as_json: bool,
    rows: bool,
) -> None:
    """A file shows nothing until all of it is read, since its last sample may be the bad one.

    A pipe shows each frame at once. It may never end, so Ctrl-C still gives the summary and files.
    """
    is_live, interrupt = receiver.recording.is_live, None
    if is_live:
        try:
            _follow(find_frames(no_progress), log, receiver.code, as_json, rows)
        except KeyboardInterrupt as error:
            interrupt = error
    else:
        with progress_bar("Decoding") as progress:
            for frame in find_frames(progress):
                log.add(frame)
    with progress_bar("Correcting") if files.payload else nullcontext(no_progress) as progress:
        files.write(log, progress)
    if as_json and not (is_live and len(log)):
        show_json(log)
    elif not as_json and log.found:
        show_tables(receiver, log, rows and not is_live)
    show_remarks(remarks(receiver, log))
    if files.payload:
        show_remarks(files.payload.remarks(log))
    if interrupt:
        raise interrupt


def _follow(
    frames: Iterator[Frame], log: FrameLog, code: Codebook, as_json: bool, rows: bool
) -> None:
    names = [word.name for word in code.words]
    names += [f"{n}: {second.name}" for n in names if "VL-SNR" in n for second in vlsnr_headers()]
    printer = JsonRows() if as_json else TableRows(_LIVE_START_WIDTH, code.ids.tolist(), names)
    with closing(printer):
        for frame in frames:
            if log.add(frame) and (as_json or rows):
                printer.show(frame)
                sys.stdout.flush()


def show_json(log: FrameLog) -> None:
    if not len(log):
        print("[]")
    _show_rows(JsonRows(), log)


def show_tables(receiver: Receiver, log: FrameLog, rows: bool) -> None:
    samples = receiver.recording.samples_read
    if len(log):
        if rows:
            names = (total.name for total in log.modcods.values())
            _show_rows(TableRows(len(str(samples)), log.totals, names), log)
        _show_totals(log)
    code = one_line(receiver.code.name)
    output.show(f"{frame_count(len(log))} of code {code} in {samples:,} samples.")


def show_remarks(remarks: Iterable[str]) -> None:
    sys.stdout.flush()
    for remark in remarks:
        output.note(remark)


def _show_rows(rows: JsonRows | TableRows, log: FrameLog) -> None:
    with closing(rows):
        for frame in log:
            rows.show(frame)


def _show_totals(log: FrameLog) -> None:
    symbols = sum(total.symbols for total in log.totals.values())
    rows = (
        (n, total.name, total.frames, f"{total.symbols / symbols:.1%}", f"{total.esn0_db:.1f}")
        for (n, _), total in sorted(log.modcods.items())
    )
    output.show(output.table(["id", "<name", "frames", "airtime", "Es/N0"], rows))
    print()
