"""What `plh decode` prints. Rows are streamed, since a recording may hold millions of frames."""

import json
import re
import sys
from collections.abc import Iterable

from plh.codes.codebook import Codebook
from plh.errors import PlhError, brief
from plh.text import one_line
from plh_cli import output
from plh_cli.options import parse_ids
from plh_sim.recordings import Receiver
from plh_sim.recordings.reports.frame_log import FrameLog, as_record, frame_count

_PILOTS = {True: "on", False: "off", None: "-"}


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


def show_json(log: FrameLog) -> None:
    """A list with a frame to a line."""
    sys.stdout.write("[")
    for place, frame in enumerate(log):
        sys.stdout.write(f"{',' if place else ''}\n {json.dumps(as_record(frame))}")
    sys.stdout.write("\n]\n" if len(log) else "]\n")


def show_tables(receiver: Receiver, log: FrameLog, rows: bool) -> None:
    if len(log):
        if rows:
            _show_frames(log, start_width=len(str(receiver.recording.samples_read)))
        _show_totals(log)
    samples = receiver.recording.samples_read
    code = one_line(receiver.code.name)
    output.show(f"{frame_count(len(log))} of code {code} in {samples:,} samples.")


def show_remarks(remarks: Iterable[str]) -> None:
    sys.stdout.flush()
    for remark in remarks:
        output.note(remark)


def _show_frames(log: FrameLog, start_width: int) -> None:
    names = {word_id: one_line(total.name) for word_id, total in log.totals.items()}
    name_width = max(4, *map(len, names.values()))
    id_width = max(2, len(str(max(names))))
    row = (
        f"{{:>{max(5, start_width)}}} {{:>{id_width}}} {{:<{name_width}}} "
        "{:>6} {:>6} {:>5} {:>8} {:>10}{}"
    ).format
    print(row("start", "id", "name", "pilots", "length", "Es/N0", "offset", "confidence", ""))
    for frame in log:
        marks = " inverted" * frame.inverted + " break" * (frame.contiguous is False)
        cells = (frame.start, frame.id, names[frame.id], _PILOTS[frame.pilots])
        measured = (f"{frame.esn0_db:.1f}", f"{frame.frequency:+.5f}", f"{frame.confidence:.4f}")
        print(row(*cells, frame.frame_symbols or "-", *measured, marks))
    print()


def _show_totals(log: FrameLog) -> None:
    symbols = sum(total.symbols for total in log.totals.values())
    rows = (
        (n, total.name, total.frames, f"{total.symbols / symbols:.1%}", f"{total.esn0_db:.1f}")
        for n, total in sorted(log.totals.items())
    )
    output.show(output.table(["id", "<name", "frames", "airtime", "Es/N0"], rows))
    print()
