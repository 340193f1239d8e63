"""From a recording to frames: the software front end prepares windows, and a decoder names them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from plh.codes.builtin import CodeSource, load_code
from plh.codes.standard import standard_value
from plh.decoders.decisions import Decoder
from plh.errors import require_number
from plh.levels import default_level, level_gain, set_level
from plh_sim.pulse import DEFAULT_ROLLOFF, check_sampling
from plh_sim.recordings.files.samples import Block, Progress, Recording, no_progress
from plh_sim.recordings.front_end.evidence import likelihood
from plh_sim.recordings.front_end.headers import Headers, Sighting, residual_frequency, upright
from plh_sim.recordings.front_end.stream import SymbolBlock, SymbolStream
from plh_sim.recordings.front_end.timing import recover_symbols
from plh_sim.recordings.front_end.tracker import Tracker

DEFAULT_OFFSET = 0.05
MAX_OFFSET = 0.2

_BATCH = 256
_ESN0_RANGE_DB = (-20, 60)


@dataclass(frozen=True)
class FrontEnd:
    sps: float = 1.0
    """Samples per symbol. At exactly 1 the samples are taken as symbols, with no filtering."""
    rolloff: float = DEFAULT_ROLLOFF
    max_offset: float = DEFAULT_OFFSET
    """The largest carrier offset to search, in cycles per symbol."""
    level_dbfs: float = default_level()
    """The level of the windows that the decoder is given."""

    def __post_init__(self) -> None:
        check_sampling(self.sps, self.rolloff)
        require_number("the largest offset in cycles per symbol", self.max_offset, 0, MAX_OFFSET)
        level_gain(1.0, self.level_dbfs)

    @classmethod
    def of(cls, recording: Recording, **given: float | None) -> "FrontEnd":
        """The settings given; for the rest, what `plh generate` noted in the recording."""
        noted = {name: recording.noted(name) for name in ("sps", "rolloff")}
        if isinstance(offset := recording.noted("frequency"), float):
            noted["max_offset"] = min(max(abs(offset), DEFAULT_OFFSET), MAX_OFFSET)
        return cls(**{k: v for k, v in (*noted.items(), *given.items()) if v is not None})


@dataclass(frozen=True, slots=True)
class Frame:
    start: int
    """The frame's first sample, counted from 0."""
    id: int
    name: str
    inverted: bool
    pilots: bool | None
    """None unless the word is one of the standard's and says."""
    header_symbols: int
    frame_symbols: int | None
    """The length that the word announces, header included."""
    esn0_db: float
    frequency: float
    """The carrier offset in cycles per symbol."""
    confidence: float
    """The probability that the header is this word rather than another of the code."""
    contiguous: bool | None
    """Whether it starts where the frame before it ends. None if that is not known."""


class Receiver:
    def __init__(
        self, recording: Recording, code: CodeSource, front_end: FrontEnd | None = None
    ) -> None:
        self.recording = recording
        self.code = load_code(code)
        self.front_end = front_end or FrontEnd.of(recording)
        self._headers = Headers(self.code)
        self.broken_headers = 0
        """After a pass: the headers that began well and ended as no word of the code."""

    def windows(self, progress: Progress = no_progress) -> NDArray[np.complex128]:
        """What a decoder is given: a row of Lmax symbols for each frame."""
        none = np.empty((0, self.code.max_length), np.complex128)
        return np.concatenate([none, *(self._levelled(w) for *_, w in self._batches(progress))])

    def frames(self, decoder: Decoder, progress: Progress = no_progress) -> Iterator[Frame]:
        headers, code = self._headers, self.code
        places = {word.id: place for place, word in enumerate(code.words)}
        values = [standard_value(word.id, word.phases) for word in code.words]
        pilots = [value.pilots if value else None for value in values]
        due = None
        for starts, sightings, windows in self._batches(progress):
            chosen = np.array([places[n] for n in decoder.decode(self._levelled(windows)).id])
            confidence = self._confidence(windows, chosen).round(6).tolist()
            esn0 = self._esn0_db(windows, sightings).round(2).tolist()
            for n, place in enumerate(chosen.tolist()):
                yield Frame(
                    start=starts[n],
                    id=code.words[place].id,
                    name=code.words[place].name,
                    inverted=sightings[n].carrier.inverted,
                    pilots=pilots[place],
                    header_symbols=int(headers.lengths[place]),
                    frame_symbols=headers.frame_lengths[place],
                    esn0_db=esn0[n],
                    frequency=round(sightings[n].carrier.frequency, 6) + 0.0,
                    confidence=confidence[n],
                    contiguous=None if due is None else sightings[n].start == due,
                )
                length = headers.frame_lengths[place]
                due = None if length is None else sightings[n].start + length

    def _batches(self, progress: Progress) -> Iterator[tuple[list[int], list[Sighting], Block]]:
        """First samples, sightings, and upright windows that begin with the preamble."""
        stream = SymbolStream(self._symbols(progress))
        tracker = Tracker(stream, self._headers, self.front_end.max_offset)
        found = (
            (stream.sample_at(seen.start), seen, stream.read(seen.start, self._headers.span).copy())
            for seen in tracker.sightings()
        )
        libraries = ThreadpoolController()
        while True:
            with libraries.limit(limits=1):  # these products are too small to share out
                batch = list(islice(found, _BATCH))
            self.broken_headers = tracker.broken
            if not batch:
                return
            starts, sightings, windows = map(list, zip(*batch, strict=True))
            inverted = [seen.carrier.inverted for seen in sightings]
            frequencies = [seen.carrier.frequency for seen in sightings]
            yield starts, sightings, upright(np.array(windows), inverted, frequencies)

    def _symbols(self, progress: Progress) -> Iterator[SymbolBlock]:
        blocks, settings = self.recording.blocks(progress), self.front_end
        if settings.sps == 1:
            return map(SymbolBlock, blocks)
        return recover_symbols(blocks, settings.sps, settings.rolloff, settings.max_offset)

    def _levelled(self, windows: Block) -> NDArray[np.complex128]:
        return set_level(windows[:, len(self.code.preamble) :], self.front_end.level_dbfs)

    def _confidence(self, windows: Block, chosen: NDArray[np.intp]) -> NDArray[np.float64]:
        scores = likelihood(self._headers.fits(windows), self._headers.lengths).astype(np.float64)
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        return odds[np.arange(len(odds)), chosen] / odds.sum(axis=1)

    def _esn0_db(self, windows: Block, sightings: list[Sighting]) -> NDArray[np.float64]:
        """From each header alone, once its own phase slope is taken out."""
        words = np.array([seen.index for seen in sightings])
        lengths = self._headers.lengths[words]
        ratios = np.empty(len(words))
        for length in np.unique(lengths).tolist():
            rows = lengths == length
            wiped = windows[rows, :length] * self._headers.matched[words[rows], :length]
            wiped = upright(wiped, False, residual_frequency(wiped))
            noise = wiped.var(axis=1) * length / (length - 1.5)
            ratios[rows] = np.abs(wiped.mean(axis=1)) ** 2 / (noise + 1e-12) - 1.5 / length
        return np.clip(10 * np.log10(np.maximum(ratios, 1e-9)), *_ESN0_RANGE_DB)
