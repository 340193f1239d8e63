"""Letting the receiver core, as its model or its Verilog, find the frames of a recording.

Software does only what the core leaves outside: filtering, symbol timing, coarse tuning and gain.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plh.decoders.decisions import Decoder
from plh.decoders.golden import FloatDecoder
from plh.errors import PlhError
from plh.levels import level_gain
from plh.receiver.core import StreamReceiver
from plh.receiver.report import COUNT_BITS
from plh_sim.pulse import phasors
from plh_sim.recordings.files.samples import Block, Progress, Recording, no_progress
from plh_sim.recordings.front_end.demodulator import Demodulator
from plh_sim.recordings.front_end.frame import Frame
from plh_sim.recordings.front_end.headers import Carrier, Detection, derotate
from plh_sim.recordings.front_end.receiver import Receiver
from plh_sim.recordings.front_end.settings import FrontEnd
from plh_sim.recordings.front_end.significance import significance
from plh_sim.recordings.front_end.stream import SymbolStream

_GAIN_SPAN = 1024
"""Symbols that share one gain."""
_GAIN_CELL = 64
_BURST = 10.0
"""A cell this far above the quietest of its span has no say in the gain."""
_PIECE = 32 * _GAIN_SPAN
_SAFE_RANGE = 0.8
"""The share of the core's range in which a carrier is left for the core to find."""
_LEAST_RETUNING = 0.01


class Piece(NamedTuple):
    symbols: Block
    end: int
    """How many symbols the core has had after this piece."""
    tuning: float
    """The frequency that was moved to 0, in cycles per symbol."""


class CoreReceiver(Receiver):
    """`core` is a `FixedReceiver` or an `RtlReceiver`. It gives each start, id and carrier."""

    def __init__(
        self, recording: Recording, core: StreamReceiver, front_end: FrontEnd | None = None
    ) -> None:
        super().__init__(recording, core.code, front_end)
        if self.code.pilots != core.code.pilots:
            raise PlhError(
                f"the frames of {recording.path} have pilots and the core's code has none; "
                "build the core from plh.load_code(code, pilots=True)"
            )
        self.core = core

    def frames(
        self,
        decoder: Decoder | None = None,
        progress: Progress = no_progress,
        make_vlsnr_decoder: Callable[[], Decoder] = lambda: FloatDecoder("vlsnr"),
    ) -> Iterator[Frame]:
        """The core names each header, unless another decoder is given."""
        if decoder is not None:
            return super().frames(decoder, progress, make_vlsnr_decoder)
        return self._frames(
            lambda captures, _: [capture.header.index for capture in captures],
            progress,
            make_vlsnr_decoder,
        )

    def detections(self, stream: SymbolStream) -> Iterator[Detection]:
        core = self.core
        core.reset()
        earlier_tuning = 0.0
        for piece in tuned_pieces(stream, self.front_end, core):
            reception = core.receive(_levelled(piece.symbols, self.front_end.level_dbfs))
            for report, frequency, fit in zip(
                reception.reports, reception.frequencies, reception.fits, strict=True
            ):
                start = piece.end - (piece.end - int(report["start"])) % (1 << COUNT_BITS)
                tuning = earlier_tuning if start < piece.end - len(piece.symbols) else piece.tuning
                carrier = Carrier(bool(report["inverted"]), tuning + float(frequency))
                header = self._detection(stream, start, int(report["id"]), carrier, float(fit))
                if stream.holds(header.end):  # else the padding made up a part of it
                    yield header
            earlier_tuning = piece.tuning

    def _detection(
        self, stream: SymbolStream, start: int, word_id: int, carrier: Carrier, fit: float
    ) -> Detection:
        place = self._places[word_id]
        length = int(self._headers.lengths[place])
        symbols = derotate(stream.read(start, length), carrier.inverted, carrier.frequency)
        products = symbols * self._headers.matched[place, :length]
        nats = float(significance(fit, length)) - self._headers.penalty
        return Detection(start, start + length, place, carrier, fit, nats, products)


def core_input(
    recording: Recording, core: StreamReceiver, front_end: FrontEnd | None = None
) -> Iterator[NDArray[np.complex128]]:
    """The symbols that `CoreReceiver` gives to this core, a block at a time."""
    settings = front_end or FrontEnd.of(recording)
    stream = SymbolStream(Demodulator(settings).symbols(recording, no_progress))
    return (
        _levelled(piece.symbols, settings.level_dbfs)
        for piece in tuned_pieces(stream, settings, core)
    )


def tuned_pieces(stream: SymbolStream, settings: FrontEnd, core: StreamReceiver) -> Iterator[Piece]:
    """The stream, tuned, then enough zeros to bring out the last report."""
    # Retuning costs the core its lock, so it waits until the carrier has moved far.
    reach = max(_SAFE_RANGE * core.parameters.max_offset, _LEAST_RETUNING)
    first, tuning = 0, settings.centre or 0.0
    while stream.holds(first + 1):
        stream.release(first - core.report_delay)
        symbols = stream.read(first, _PIECE)[: stream.end - first]
        if abs(stream.centre_at(first) - tuning) > reach:
            tuning = stream.centre_at(first)
        if tuning:
            symbols = np.multiply(symbols, phasors(-tuning * (first + np.arange(len(symbols)))))
        first += len(symbols)
        yield Piece(symbols, first, tuning)
    yield Piece(np.zeros(core.report_delay, np.complex64), first + core.report_delay, tuning)


def _levelled(symbols: Block, level_dbfs: float) -> NDArray[np.complex128]:
    spans = spans_of(symbols)
    for span in spans:
        span *= level_gain(quiet_power(span) or 1.0, level_dbfs)
    return np.concatenate(spans)


def spans_of(symbols: Block) -> list[NDArray[np.complex128]]:
    """A copy, cut into the runs that share one gain."""
    return np.split(symbols.astype(np.complex128), range(_GAIN_SPAN, len(symbols), _GAIN_SPAN))


def quiet_power(span: NDArray[np.complex128]) -> float:
    """Without bursts: a header that saturates is still read, and one turned far down is not."""
    cells = np.resize(np.abs(span) ** 2, (_GAIN_SPAN // _GAIN_CELL, _GAIN_CELL)).mean(axis=1)
    cells = cells[cells > 0]
    return float(cells[cells <= _BURST * cells.min()].mean()) if len(cells) else 0.0
