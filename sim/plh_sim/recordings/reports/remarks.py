"""What a user should know after a pass over a recording, and what to check if it gave nothing."""

from collections.abc import Iterator

from plh_sim.recordings.files.samples import no_progress
from plh_sim.recordings.front_end.receiver import Receiver
from plh_sim.recordings.front_end.timing import MAX_CLOCK_ERROR, guess_sps
from plh_sim.recordings.reports.frame_log import FrameLog, frame_count

_FEWEST_TO_DOUBT_THE_CODE = 2


def remarks(receiver: Receiver, log: FrameLog) -> Iterator[str]:
    if not log.found:
        yield f"No frame found in {receiver.recording.samples_read:,} samples. {_hint(receiver)}"
        return
    if log.inverted:
        which = "" if log.inverted == log.found else f" in {frame_count(log.inverted)}"
        yield f"The spectrum is inverted, or I and Q are swapped{which}; this was undone."
    if log.left_out:
        yield f"--only left out {frame_count(log.left_out)}."
    if log.breaks:
        yield (
            f"{frame_count(log.breaks)} did not start where the one before ends (a break): "
            "samples were lost, or a header was missed."
        )
    if receiver.broken_headers:
        yield f"Left out: {_broken(receiver)}."
    doubts = log.breaks + receiver.broken_headers
    if doubts >= max(_FEWEST_TO_DOUBT_THE_CODE, log.found / 2):
        yield (
            "Unless the recording is that broken, an option is wrong and these ids may be too. "
            + (_other_sps(receiver) or _other_code(receiver))
        )


def _other_sps(receiver: Receiver) -> str | None:
    sps = guess_sps(next(receiver.recording.read(no_progress)))
    if sps is None or abs(sps / receiver.front_end.sps - 1) <= MAX_CLOCK_ERROR:
        return None
    return f"The signal seems to have {sps:.5g} samples per symbol: try --sps {sps:.5g}."


def _hint(receiver: Receiver) -> str:
    settings = receiver.front_end
    if hint := _other_sps(receiver):
        return hint
    if receiver.broken_headers:
        return f"It holds {_broken(receiver)}. {_other_code(receiver)}"
    return (
        f"Check --code (now {receiver.code.name}), --sps (now {settings.sps:g}), --format, and "
        f"that the carrier is within --max-offset (now {settings.max_offset:g} cycles/symbol)."
    )


def _broken(receiver: Receiver) -> str:
    count = receiver.broken_headers
    return (
        f"{count:,} header{'' if count == 1 else 's'} that began well "
        f"and ended as no word of code {receiver.code.name}"
    )


def _other_code(receiver: Receiver) -> str:
    if receiver.code.name == "dvbs2x":
        return "Check --code."
    return "Check --code: a DVB-S2 or S2X signal needs --code dvbs2x."
