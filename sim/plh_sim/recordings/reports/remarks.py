"""What a user should know after a pass over a recording, and what to check if it gave nothing."""

from collections.abc import Iterator

from plh.codes.layout import layouts
from plh_sim.recordings.front_end.core_receiver import CoreReceiver
from plh_sim.recordings.front_end.frame import DOUBTFUL
from plh_sim.recordings.front_end.receiver import Receiver
from plh_sim.recordings.front_end.settings import DEFAULT_OFFSET
from plh_sim.recordings.reports.carriers import Carriers, frequency_text
from plh_sim.recordings.reports.frame_log import FrameLog, frame_count

_FEWEST_TO_DOUBT_THE_CODE = 2
_NOTABLE_DRIFT = 0.02


def remarks(receiver: Receiver, log: FrameLog) -> Iterator[str]:
    carriers = Carriers(receiver, log.first)
    if not log.found:
        samples = receiver.recording.samples_read
        yield f"No frame found in {samples:,} samples. {_hint(receiver, carriers)}"
    yield from _interference(receiver, log.found)
    is_choice_open = receiver.front_end.centre is None or not log.found
    is_choice_missed = carriers.bands and not carriers.chosen
    if is_choice_open and (len(carriers.bands) > 1 or is_choice_missed):
        yield carriers.listing()
    if log.found:
        yield from _carrier(receiver, log, is_one_of_many=len(carriers.bands) > 1)
        yield from _losses(receiver, log, carriers)
    if isinstance(receiver, CoreReceiver):
        yield (
            "The receiver core locks on two headers in a row, and reports from the second on. "
            "--receiver software lists the frames before lock too."
        )


def _interference(receiver: Receiver, found: int) -> Iterator[str]:
    canceller = receiver.demodulator.canceller
    if canceller.dc_db is not None:
        yield f"A DC offset was removed. It reached {_relative(canceller.dc_db)}."
    for frequency, level_db in sorted(canceller.tones_db.items()):
        place = frequency_text(receiver, frequency)
        yield f"A tone at {place} was removed. It reached {_relative(level_db)}."
    if found and (lag := receiver.demodulator.aligner.lag):
        late, early = "QI" if lag > 0 else "IQ"
        yield f"{late} lags {early} by a sample; this was undone."


def _relative(level_db: float) -> str:
    return f"{round(level_db):+d} dB relative to the rest of the capture"


def _carrier(receiver: Receiver, log: FrameLog, is_one_of_many: bool) -> Iterator[str]:
    lowest, highest = log.lowest_frequency, log.highest_frequency
    if highest - lowest > _NOTABLE_DRIFT:
        places = (frequency_text(receiver, frequency) for frequency in (lowest, highest))
        yield f"The carrier moved between {' and '.join(places)}, and was followed."
    elif is_one_of_many or abs(lowest + highest) / 2 > DEFAULT_OFFSET:
        place = frequency_text(receiver, (lowest + highest) / 2)
        yield f"The decoded carrier lies {place} from the middle of the capture."
    if log.inverted:
        which = "" if log.inverted == log.found else f" in {frame_count(log.inverted)}"
        yield f"The spectrum is inverted, or I and Q are swapped{which}; this was undone."
    if log.ambiguous:
        yield (
            f"The sense of the spectrum is ambiguous in {frame_count(log.ambiguous)}: at one "
            "sample per symbol, an inversion looks like an offset of half a cycle a symbol. "
            "An id that depends on the sense has a confidence of 0.5 at most. "
            "Give --centre to settle it: 0 if the tuning is about right."
        )


def _losses(receiver: Receiver, log: FrameLog, carriers: Carriers) -> Iterator[str]:
    if log.left_out:
        yield f"--only left out {frame_count(log.left_out)}."
    if log.doubtful:
        yield (
            f"The id has a confidence under {DOUBTFUL} in {frame_count(log.doubtful)}: the word is "
            "too short for this link, or the frequency stepped."
        )
    if log.breaks:
        yield (
            f"{frame_count(log.breaks)} did not start where the one before ends (a break): "
            "samples were lost, or a header was missed."
        )
    yield from (empty_ends := list(_empty_ends(receiver, log)))
    if log.unread_vlsnr:
        yield f"The VL-SNR header was cut short or too weak in {frame_count(log.unread_vlsnr)}."
    if receiver.broken_headers:
        yield f"Left out: {_broken(receiver)}."
    doubts = log.breaks + receiver.broken_headers
    if doubts >= max(_FEWEST_TO_DOUBT_THE_CODE, log.found / 2):
        yield (
            "Unless the recording is that broken, an option is wrong and these ids may be too. "
            + (carriers.rate_hint() or _other_code(receiver))
        )
    elif (doubts or empty_ends) and (hint := carriers.rate_hint()):
        yield hint


def _empty_ends(receiver: Receiver, log: FrameLog) -> Iterator[str]:
    """A break shows a loss only between two frames, so each end gets a remark of its own."""
    if not (log.first and log.last and log.last.frame_symbols):
        return
    sps, code = receiver.front_end.sps, receiver.code
    longest = max(each.frame_symbols or len(each.header) for each in layouts(code))
    if log.first.start > longest * sps:
        yield f"No frame was found in the first {log.first.start:,} samples."
    length = round(log.last.frame_symbols * sps)
    if (rest := receiver.recording.samples_read - log.last.start - length) >= length:
        yield (
            f"No frame was found in the last {rest:,} samples: the signal ended, or it faded or "
            "moved and lock was lost."
        )


def _hint(receiver: Receiver, carriers: Carriers) -> str:
    settings = receiver.front_end
    if receiver.demodulator.aligner.lag:
        return "I and Q seem to be a sample apart: check how the file was written."
    if hint := carriers.rate_hint():
        return hint
    if receiver.broken_headers:
        return f"It holds {_broken(receiver)}. {_other_code(receiver)}"
    return (
        f"Check --code (now {receiver.code.name}), --sps (now {settings.sps:g}), --format, and "
        f"that the carrier is within --max-offset (now {settings.max_offset:g} cycles/symbol) "
        "of --centre."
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
    pilots = "" if receiver.code.name == "dvbs2" else " Check --pilots too."
    return f"Check --code: a DVB-S2 or S2X signal needs --code dvbs2x.{pilots}"
