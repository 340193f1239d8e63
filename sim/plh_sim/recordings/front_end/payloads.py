"""A capture's data symbols, from a second pass through the receiver core's carrier recovery.

The core needs some frames to lock and to settle. So it is first given a copy of the opening frames,
turned so that the copy's phase runs on into the capture's own first header.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, takewhile

import numpy as np
from numpy.typing import NDArray

from plh.carrier.design import AMPLITUDE
from plh.codes import phases
from plh.codes.layout import Layout, layout_of, layouts
from plh.codes.payload import PILOT_PERIOD
from plh.levels import level_gain
from plh.receiver.core import StreamReceiver
from plh.receiver.report import COUNT_BITS
from plh_sim.recordings.files.samples import Block, Progress, no_progress
from plh_sim.recordings.front_end.core_receiver import Piece, quiet_power, spans_of, tuned_pieces
from plh_sim.recordings.front_end.demodulator import Demodulator
from plh_sim.recordings.front_end.frame import DOUBTFUL, Frame
from plh_sim.recordings.front_end.headers import Detection, derotate
from plh_sim.recordings.front_end.receiver import Receiver
from plh_sim.recordings.front_end.stream import SymbolStream

_OPENING = 1 << 18
_SETTLING_FRAMES = 4
_STRONG_FIT = 0.8
"""That of 6 dB."""
_GAIN_STEP = 10 ** (0.005 / 20)
_GAIN_JUMP = 10 ** (4 / 20)


@dataclass(frozen=True)
class Payload:
    frame: Frame
    data: Block
    """Descrambled, without pilots, and scaled so that what was sent has unit mean power."""
    unsure: bool
    """The core does not vouch for the correction, or the frame's id, sense or end is in doubt."""


def payloads(
    receiver: Receiver,
    frames: Iterable[Frame],
    core: StreamReceiver,
    root: int = 1,
    progress: Progress = no_progress,
) -> Iterator[Payload]:
    """For those of the receiver's frames that are whole, and that the core finds too."""
    listed = iter(frames)
    frame = next(listed, None)
    if frame is None:
        return
    scale = np.float32(1 / (AMPLITUDE * core.parameters.arithmetic.full_scale))
    for start, symbols, is_last in _corrected(receiver, core, root, progress):
        while frame and frame.start < start:
            frame = next(listed, None)
        if frame and (frame.start, frame.id) == (start, symbols["id"][0]):
            layout = layout_of(core.code, core.code.word(frame.id))
            data = symbols[layout.is_data(np.arange(len(symbols)))]
            # Without pilots only the next header can show that the loop has slipped.
            is_unchecked = is_last and layout.kind == "data" and not layout.has_pilots
            is_doubted = is_unchecked or frame.ambiguous or frame.confidence < DOUBTFUL
            unsure = is_doubted or bool(symbols["unsure"].any())
            yield Payload(frame, (data["i"] + np.complex64(1j) * data["q"]) * scale, unsure)


def _corrected(
    receiver: Receiver, core: StreamReceiver, root: int, progress: Progress
) -> Iterator[tuple[int, np.ndarray, bool]]:
    """Each whole frame's first sample, its payload from the core, and whether no header follows."""
    settings, (first, lead_in) = receiver.front_end, _lead_in(receiver, core, root)
    stream = SymbolStream(Demodulator(settings).symbols(receiver.recording, progress))
    pieces = _levelled(tuned_pieces(stream, settings, core), first, settings.level_dbfs)
    origin = first - len(lead_in)  # the place in the stream from which the core counts
    reported: deque[tuple[int, int | None]] = deque()
    held: list[np.ndarray] = []
    core.reset()
    for piece in chain([Piece(lead_in, first, 0.0)], pieces):
        reception = core.receive(piece.symbols, root=root)
        for count in reception.reports["start"].tolist():
            start = piece.end - (piece.end - origin - count) % (1 << COUNT_BITS)
            reported.append((start, stream.sample_at(start) if start >= first else None))
        *ended, rest = np.split(reception.symbols, np.flatnonzero(reception.symbols["last"]) + 1)
        for part in ended:
            payload, held = np.concatenate([*held, part]), []
            start, sample = reported.popleft()
            header = layout_of(core.code, core.code.word(int(payload["id"][0]))).header
            end = start + len(header) + len(payload)
            if sample is not None and stream.holds(end):
                yield sample, payload, not stream.holds(end + len(header))
        held.append(rest)


def _lead_in(receiver: Receiver, core: StreamReceiver, root: int) -> tuple[int, Block]:
    """The first header's place in the stream, and the symbols that the core gets before it."""
    settings = receiver.front_end

    def stream() -> SymbolStream:
        return SymbolStream(Demodulator(settings).symbols(receiver.recording, no_progress))

    found = receiver.detections(stream())
    first = next(found)
    opening = [first, *takewhile(lambda header: header.start < first.start + _OPENING, found)]
    last, pieces = opening[-1], []
    for piece in _levelled(
        tuned_pieces(stream(), settings, core), first.start, settings.level_dbfs
    ):
        pieces.append(piece.symbols)
        if piece.end >= last.end + PILOT_PERIOD:
            break
    symbols, frames = np.concatenate(pieces), layouts(core.code)
    if last is first:  # no second header shows how the phase moves
        return first.start, symbols[: frames[first.index].frame_symbols or 0]

    def phase(header: Detection) -> float:
        known = _known_symbols(frames[header.index], root, core.parameters.precoded)
        window = symbols[header.start - first.start :][: len(known)]
        window = derotate(window, first.carrier.inverted, last.carrier.frequency - piece.tuning)
        return float(np.angle(np.vdot(known[: len(window)], window)))

    turn = (phase(first) - phase(last)) * (-1 if first.carrier.inverted else 1)
    # A copy repeats its noise, which on a weak link would pass for evidence.
    copies = -(-_SETTLING_FRAMES // (len(opening) - 1)) if first.fit > _STRONG_FIT else 1
    turns = np.exp(1j * turn * np.arange(copies, 0, -1)).astype(np.complex64)
    return first.start, np.outer(turns, symbols[: last.start - first.start]).ravel()


def _known_symbols(layout: Layout, root: int, precoded: bool) -> NDArray[np.complex128]:
    """What shows the carrier's phase: the header or, if that is precoded, the first pilots."""
    header = phases.symbols(layout.header)
    if not precoded:
        return header
    places = np.arange(PILOT_PERIOD)
    return np.r_[
        0 * header, phases.QUARTER_TURNS[layout.turns(places, root)] * layout.is_pilot(places)
    ]


def _levelled(pieces: Iterator[Piece], first: int, level_dbfs: float) -> Iterator[Piece]:
    """From symbol `first` on. A gain that followed every span would blur a dense constellation."""
    gain = 0.0
    for piece in pieces:
        if piece.end > first:
            spans = spans_of(piece.symbols[max(first - piece.end, -len(piece.symbols)) :])
            for span in spans:
                if power := quiet_power(span):
                    wanted = level_gain(power, level_dbfs)
                    if not gain / _GAIN_JUMP < wanted < gain * _GAIN_JUMP:
                        gain = wanted
                    gain *= _GAIN_STEP if wanted > gain else 1 / _GAIN_STEP
                    span *= gain
            yield piece._replace(symbols=np.concatenate(spans).astype(np.complex64))
