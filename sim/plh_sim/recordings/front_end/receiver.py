"""From a recording to frames: the software front end prepares windows, and a decoder names them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from plh.codes.builtin import CodeSource, load_code
from plh.codes.standard import standard_value
from plh.codes.vlsnr import VLSNR_HEADER_SYMBOLS
from plh.decoders.decisions import Decoder
from plh.decoders.golden import FloatDecoder
from plh.levels import set_level
from plh_sim.recordings.files.samples import Block, Progress, Recording, no_progress
from plh_sim.recordings.front_end.demodulator import Demodulator
from plh_sim.recordings.front_end.frame import Frame
from plh_sim.recordings.front_end.headers import Detection, Headers, derotate, wrapped
from plh_sim.recordings.front_end.quality import Confidence, esn0_db
from plh_sim.recordings.front_end.settings import FrontEnd
from plh_sim.recordings.front_end.stream import SymbolStream
from plh_sim.recordings.front_end.tracker import Tracker
from plh_sim.recordings.front_end.vlsnr import vlsnr_window

_BATCH = 256


@dataclass(frozen=True, slots=True)
class Capture:
    """One header, copied out of the stream with all that its frame's report needs."""

    sample: int
    frequency: float
    header: Detection
    symbols: Block
    vlsnr_window: Block | None


class Receiver:
    def __init__(
        self, recording: Recording, code: CodeSource, front_end: FrontEnd | None = None
    ) -> None:
        self.recording = recording
        self.code = load_code(code, pilots=bool(recording.noted("pilots")))
        self.front_end = front_end or FrontEnd.of(recording)
        self._headers = Headers(self.code)
        self._values = [standard_value(word.id, word.phases) for word in self.code.words]
        self._places = {word.id: place for place, word in enumerate(self.code.words)}
        self.demodulator = Demodulator(self.front_end)
        """That of the latest pass."""
        self.broken_headers = 0
        """After a pass: the headers that began well and ended as no word of the code."""

    def windows(self, progress: Progress = no_progress) -> NDArray[np.complex128]:
        """What a decoder is given: a row of Lmax symbols for each frame."""
        none = np.empty((0, self.code.max_length), np.complex128)
        return np.concatenate([none, *(self._levelled(w) for _, w in self._batches(progress))])

    def frames(
        self,
        decoder: Decoder,
        progress: Progress = no_progress,
        make_vlsnr_decoder: Callable[[], Decoder] = lambda: FloatDecoder("vlsnr"),
    ) -> Iterator[Frame]:
        """The VL-SNR decoder is made only if a frame needs it, since Verilog is slow to build."""

        def choose(_: list[Capture], windows: Block) -> list[int]:
            return [self._places[n] for n in decoder.decode(self._levelled(windows)).id]

        return self._frames(choose, progress, make_vlsnr_decoder)

    def _frames(
        self,
        choose: Callable[[list[Capture], Block], list[int]],
        progress: Progress,
        make_vlsnr_decoder: Callable[[], Decoder],
    ) -> Iterator[Frame]:
        """`choose` gives each header's place in the code."""
        headers, vlsnr_decoder = self._headers, cache(make_vlsnr_decoder)
        confidences, due = Confidence(headers), None
        for captures, windows in self._batches(progress):
            chosen = choose(captures, windows)
            detections = [capture.header for capture in captures]
            esn0 = esn0_db(headers, windows, detections).round(2).tolist()
            confidence = confidences.of(windows, detections, chosen, esn0)
            for n, (capture, place) in enumerate(zip(captures, chosen, strict=True)):
                header, word, value = capture.header, self.code.words[place], self._values[place]
                vlsnr = None
                if capture.vlsnr_window is not None and self._announces_vlsnr(place):
                    window = set_level(capture.vlsnr_window[None], self.front_end.level_dbfs)
                    vlsnr = int(vlsnr_decoder().decode(window).id[0])
                length = headers.frame_lengths[place]
                yield Frame(
                    start=capture.sample,
                    id=word.id,
                    name=word.name,
                    inverted=header.carrier.inverted,
                    pilots=value.pilots if value else headers.layouts[place].has_pilots or None,
                    header_symbols=int(headers.lengths[place]),
                    frame_symbols=length,
                    esn0_db=esn0[n],
                    frequency=round(capture.frequency, 6) + 0.0,
                    confidence=round(confidence[n], 6),
                    contiguous=None if due is None else header.start == due,
                    vlsnr=vlsnr,
                    ambiguous=header.carrier.ambiguous,
                )
                due = None if length is None else header.start + length

    def _batches(self, progress: Progress) -> Iterator[tuple[list[Capture], Block]]:
        """Headers, and their derotated windows, which begin with the preamble."""
        self.demodulator = Demodulator(self.front_end)
        stream = SymbolStream(self.demodulator.symbols(self.recording, progress))
        found = (self._capture(stream, header) for header in self.detections(stream))
        size = 1 if self.recording.is_live else _BATCH
        libraries = ThreadpoolController()
        while True:
            with libraries.limit(limits=1):  # these products are too small to share out
                batch = list(islice(found, size))
            if not batch:
                return
            carriers = [capture.header.carrier for capture in batch]
            windows = np.array([capture.symbols for capture in batch])
            inverted, frequencies = [c.inverted for c in carriers], [c.frequency for c in carriers]
            yield batch, derotate(windows, inverted, frequencies)

    def detections(self, stream: SymbolStream) -> Iterator[Detection]:
        settings = self.front_end
        is_unplaced = settings.sps == 1 and settings.centre is None
        tracker = Tracker(stream, self._headers, settings.max_offset, check_mirror=is_unplaced)
        for header in tracker.detections():
            self.broken_headers = tracker.broken
            yield header
        self.broken_headers = tracker.broken

    def _capture(self, stream: SymbolStream, header: Detection) -> Capture:
        vlsnr = None
        if self._announces_vlsnr(header.index):
            vlsnr = vlsnr_window(stream.read(header.end, VLSNR_HEADER_SYMBOLS), header.carrier)
        frequency = wrapped(header.carrier.frequency, stream.centre_at(header.start))
        symbols = stream.read(header.start, self._headers.span).copy()
        return Capture(stream.sample_at(header.start), frequency, header, symbols, vlsnr)

    def _announces_vlsnr(self, place: int) -> bool:
        value = self._values[place]
        return value is not None and value.kind == "vlsnr"

    def _levelled(self, windows: Block) -> NDArray[np.complex128]:
        return set_level(windows[:, len(self.code.preamble) :], self.front_end.level_dbfs)
