"""What a ModCod's data loses between the transmitter's input and the receiver's output."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from plh.codes.codebook import Codebook
from plh.codes.layout import Layout, layout_of
from plh.errors import PlhError, require_number, require_whole
from plh.receiver import StreamReceiver
from plh.transmitter import StreamTransmitter
from plh_sim.generator.link import Link
from plh_sim.link.run import Passage, Symbols, passages

DEFAULT_FRAMES, DEFAULT_SKIP = 40, 29
LEVELS_DBFS = (-16.0, -11.0)

_SYMBOLS_IN_A_RUN = 3_000_000
"""A run is held in memory, so more frames are measured in further runs."""
_MOST_SKIPPED = 100
_DRAWN = 4000
_STRETCH = 720
_WRONG_ANGLE = math.pi / 4


@dataclass(frozen=True)
class LinkPoint:
    id: int
    name: str
    esn0_db: float
    frames: int
    """Those sent, after the ones skipped. Each is delivered, unsure or missing."""
    delivered: int
    """Reported, with no symbol marked unsure. The figures below are for these."""
    unsure: int
    missing: int
    wrong: int
    """Delivered, though some 720 symbols in it are turned by over 45°. It should be 0."""
    settling_frames: int
    """The frames of a run before the first that was delivered, in the slowest run."""
    loss_db: float | None
    """The power of (output - sent) over that of the noise alone, with one real gain fitted."""
    float_loss_db: float | None
    """The same for the float twin, which is told the frequency."""
    gain: float | None
    """That fitted gain. It is 1 at the stated amplitude."""
    symbol_error_rate: float | None
    ideal_symbol_error_rate: float | None
    reported_esn0_db: float | None
    header_overhead: float
    """The header's share of a frame."""
    pilot_overhead: float


@dataclass(frozen=True)
class Snapshot:
    """Some of one frame's data symbols, to draw."""

    points: Symbols
    sent: NDArray[np.int64]
    """Which of the points each symbol is."""
    received: Symbols
    corrected: Symbols
    is_sure: bool


def data_layout(code: Codebook, word_id: int) -> Layout:
    """Refuses a word whose frame has no data to measure."""
    layout = layout_of(code, code.word(word_id))
    if layout.kind != "data" or not layout.data_symbols or layout.points is None:
        raise PlhError(
            f"word {word_id} ({layout.word.name}) has no data of a known length and "
            "constellation; give another"
        )
    return layout


def check_counts(frames: int, skip: int) -> None:
    require_whole("the number of frames", frames, 1, 1_000_000)
    require_whole("the frames to skip", skip, 0, _MOST_SKIPPED)


def measure_link(
    transmitter: StreamTransmitter,
    receiver: StreamReceiver,
    word_id: int,
    link: Link,
    frames: int = DEFAULT_FRAMES,
    skip: int = DEFAULT_SKIP,
    drawn: tuple[str, ...] = ("frequency", "level_dbfs", "inverted", "phase"),
    progress: Callable[[float], None] = lambda _: None,
) -> tuple[LinkPoint, Snapshot | None]:
    """The settings of `link` that `drawn` names are drawn at random, for each run."""
    check_counts(frames, skip)
    require_number("Es/N0 in dB", link.esn0_db, -40, 100)
    if not receiver.parameters.carrier_recovery:
        raise PlhError("the receiver must correct its payload; give it carrier_recovery=True")
    layout = data_layout(receiver.code, word_id)
    tally, rng = _Tally(layout), np.random.default_rng([link.seed, word_id])
    in_a_run = max(1, _SYMBOLS_IN_A_RUN // (layout.frame_symbols or 1))
    for done in range(0, frames, in_a_run):
        count = skip + min(in_a_run, frames - done)
        settings = _random_settings(rng, receiver)
        run = replace(link, **{name: settings[name] for name in (*drawn, "seed")})
        settling = count
        for place, passage in enumerate(passages(transmitter, receiver, layout, run, count)):
            settling = min(settling, place if passage.is_sure else count)
            if place >= skip:
                tally.add(passage)
                progress(tally.frames / frames)
        tally.settling_frames = max(tally.settling_frames, settling)
    return tally.point(float(link.esn0_db or 0)), tally.snapshot


def _random_settings(rng: np.random.Generator, receiver: StreamReceiver) -> dict:
    parameters = receiver.parameters
    return {
        "frequency": rng.uniform(-1, 1) * parameters.max_offset,
        "level_dbfs": rng.uniform(*LEVELS_DBFS),
        "inverted": bool(rng.random() < 0.5) and not parameters.frames.inversion_is_ambiguous,
        "phase": rng.uniform(0, 360),
        "seed": int(rng.integers(2**63)),
    }


@dataclass
class _Fit:
    """The sums from which one real gain is fitted to a whole measurement."""

    sent: float = 0.0
    shared: float = 0.0
    output: float = 0.0

    def add(self, sent: Symbols, output: Symbols) -> None:
        output = output.astype(np.complex128)
        self.sent += np.vdot(sent, sent).real
        self.shared += np.vdot(sent, output).real
        self.output += np.vdot(output, output).real

    @property
    def gain(self) -> float:
        return self.shared / self.sent

    def loss_db(self, ideal: "_Fit") -> float:
        return 10 * math.log10(self._error / ideal._error)

    @property
    def _error(self) -> float:
        return self.output / self.gain**2 - self.sent


@dataclass
class _Tally:
    layout: Layout
    frames: int = 0
    unsure: int = 0
    missing: int = 0
    wrong: int = 0
    settling_frames: int = 0
    errors: int = 0
    ideal_errors: int = 0
    reported: list[float] = field(default_factory=list)
    corrected: _Fit = field(default_factory=_Fit)
    twin: _Fit = field(default_factory=_Fit)
    ideal: _Fit = field(default_factory=_Fit)
    snapshot: Snapshot | None = None

    def add(self, passage: Passage) -> None:
        points = self.layout.points
        assert points is not None
        self.frames += 1
        if passage.corrected is None or passage.esn0_db is None:
            self.missing += 1
            return
        self.reported.append(passage.esn0_db)
        if not self.snapshot or passage.is_sure > self.snapshot.is_sure:
            some = slice(None, None, max(1, len(passage.points) // _DRAWN))
            shown = (passage.points[some], passage.received[some], passage.corrected[some])
            self.snapshot = Snapshot(points, *shown, passage.is_sure)
        if not passage.is_sure:
            self.unsure += 1
            return
        sent = points[passage.points]
        self.corrected.add(sent, passage.corrected)
        self.twin.add(sent, passage.twin)
        self.ideal.add(sent, passage.ideal)
        self.errors += _errors(points, passage.corrected, passage.points)
        self.ideal_errors += _errors(points, passage.ideal, passage.points)
        stretches = np.array_split(passage.corrected * sent.conj(), max(1, len(sent) // _STRETCH))
        self.wrong += any(abs(np.angle(part.sum())) > _WRONG_ANGLE for part in stretches)

    def point(self, esn0_db: float) -> LinkPoint:
        layout, delivered = self.layout, self.frames - self.unsure - self.missing
        symbols, length = delivered * (layout.data_symbols or 0), layout.frame_symbols or 1
        return LinkPoint(
            layout.word.id,
            layout.word.name,
            esn0_db,
            self.frames,
            delivered,
            self.unsure,
            self.missing,
            self.wrong,
            self.settling_frames,
            loss_db=self.corrected.loss_db(self.ideal) if delivered else None,
            float_loss_db=self.twin.loss_db(self.ideal) if delivered else None,
            gain=float(self.corrected.gain) if delivered else None,
            symbol_error_rate=float(self.errors / symbols) if delivered else None,
            ideal_symbol_error_rate=float(self.ideal_errors / symbols) if delivered else None,
            reported_esn0_db=float(np.mean(self.reported)) if self.reported else None,
            header_overhead=len(layout.header) / length,
            pilot_overhead=layout.pilot_symbols / length,
        )


def _errors(points: Symbols, symbols: Symbols, sent: NDArray[np.int64]) -> int:
    """How many symbols are nearer to another point than to the one that was sent."""
    plane = np.stack([points.real, points.imag]).astype(np.float32)
    closeness = np.stack([symbols.real, symbols.imag], axis=-1).astype(np.float32) @ plane
    return int(np.count_nonzero(np.argmax(closeness - (plane**2).sum(axis=0) / 2, axis=1) != sent))
