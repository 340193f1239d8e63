"""The receiver as a whole: unmarked samples in, reports and payloads out."""

import warnings
from abc import ABC, abstractmethod
from copy import deepcopy
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plh.bit_true.arithmetic import ArithmeticSource
from plh.bit_true.precision import PrecisionSource
from plh.bit_true.quantised import check_sample_range, to_samples
from plh.carrier.quality import TRUSTED_ESN0
from plh.carrier.stage import Stage
from plh.codes.codebook import Codebook
from plh.codes.payload import PERIOD, check_root
from plh.errors import PlhError, PlhWarning, brief, require_whole
from plh.levels import default_level, harmful_level
from plh.receiver import phase_screen, sign_screen
from plh.receiver.controller import Controller, Frame
from plh.receiver.parameters import DEFAULT_MAX_OFFSET, SEARCH_BITS, ReceiverParameters
from plh.receiver.payload import Payload, carrier_design, header_event
from plh.receiver.report import (
    COUNT_BITS,
    FREQUENCY_FIELD_BITS,
    REPORT,
    Reception,
    Symbols,
    symbol_type,
)
from plh.receiver.schedule import BLOCK, TICK_DELAY

_PIECE = 1 << 16
_LEVEL_SPAN = 256
_HIGHEST_DBFS = -6.0
"""From here up a payload's outer points saturate, though its header is still found."""


class StreamReceiver(ABC):
    """What the model and the compiled Verilog share. Each call continues the stream."""

    def __init__(self, parameters: ReceiverParameters) -> None:
        self.parameters = parameters
        self._unmeasured = np.empty(0, np.complex64)  # too few symbols yet to show their level
        self._overdue = 0

    @property
    def code(self) -> Codebook:
        return self.parameters.code

    @property
    def report_delay(self) -> int:
        """A frame is reported at most this many symbols after its first."""
        return self.parameters.schedule.report_delay

    @property
    @abstractmethod
    def locked(self) -> bool: ...

    def reset(self) -> None:
        """Forget the stream, as `aresetn` does."""
        self._overdue = 0

    def receive(self, symbols: ArrayLike, descramble: bool = True, root: int = 1) -> Reception:
        """Take complex symbols with a full scale of 1.0, at a level of -8 to -26 dBFS."""
        array = _as_array("symbols", symbols, np.empty(0, np.complex64))
        if array.ndim != 1 or array.dtype.kind != "c":
            raise PlhError(
                f"the symbols are {array.dtype} of shape {array.shape}; give a row of complex "
                "numbers, or pass integers of shape (n, 2) to `receive_samples`"
            )
        if not np.isfinite(array).all():
            raise PlhError("the symbols hold NaN or infinite values; remove or zero them")
        array = np.ascontiguousarray(array, np.result_type(array, np.complex64))
        self._check_level(array)
        return self.receive_samples(to_samples(self.parameters.arithmetic, array), descramble, root)

    def receive_samples(
        self, samples: ArrayLike, descramble: bool = True, root: int = 1
    ) -> Reception:
        """Take integer rows of (I, Q). `descramble` and `root` apply to payloads that start now."""
        array = _as_array("samples", samples, np.empty((0, 2), np.int16))
        if array.dtype.kind not in "iu" or array.shape[1:] != (2,):
            raise PlhError(
                f"the samples are {array.dtype} of shape {array.shape}; "
                "give integers of shape (n, 2)"
            )
        check_sample_range(self.parameters.arithmetic, array)
        if not isinstance(descramble, int | np.integer | np.bool_) or descramble not in (0, 1):
            raise PlhError(
                f"`descramble` is {brief(descramble)}; give True or False, and a root as `root=`"
            )
        require_whole("the scrambling root", root, 0, PERIOD)
        if descramble or self.parameters.carrier_recovery:
            check_root(root, allow_zero=True)
        reception = Reception.join(
            self._receive(array[first:][:_PIECE].astype(np.int16), bool(descramble), int(root))
            for first in range(0, max(len(array), 1), _PIECE)
        )
        overdue = self._overdue
        self._overdue += len(reception.reports) - int(reception.symbols["first"].sum())
        return replace(reception, overdue=overdue)

    def _check_level(self, symbols: NDArray[np.complexfloating]) -> None:
        if len(symbols) < _LEVEL_SPAN:
            symbols = np.concatenate([self._unmeasured, symbols])
        whole = len(symbols) // _LEVEL_SPAN * _LEVEL_SPAN
        self._unmeasured = symbols[:0].copy() if whole else symbols
        bits = min(self.parameters.arithmetic.input_bits, SEARCH_BITS)
        spans = symbols[:whole].reshape(-1, _LEVEL_SPAN)
        if (level := harmful_level(spans, bits, _HIGHEST_DBFS)) is not None:
            best = default_level(bits)
            harm = "saturate" if level > best else f"are too small for a search on {bits} bits"
            warnings.warn(
                f"the symbols, at a level of {level:+.0f} dBFS, {harm}; "
                f"bring them to about {best:g} dBFS, where full scale is 1.0",
                PlhWarning,
                stacklevel=3,
            )

    @abstractmethod
    def _receive(self, samples: NDArray[np.int16], descramble: bool, root: int) -> Reception: ...


def _as_array(what: str, values: ArrayLike, empty: NDArray) -> NDArray:
    """An empty list has no type of its own, so it becomes `empty`."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise PlhError(f"the {what} are rows of unequal lengths; join them in one array") from None
    return empty if array.shape == (0,) else array


class FixedReceiver(StreamReceiver):
    """Gives the same integers as the generated Verilog, however the stream is cut into calls.

    `carrier_recovery` corrects each payload's phase and gain, and `precoded` takes both from each
    frame's own header. `unshared` leaves out the carrier screen, which a shared carrier needs.
    """

    def __init__(
        self,
        code: ArithmeticSource = "paper",
        alpha: float | None = None,
        input_bits: int | None = None,
        metric: str | None = None,
        max_offset: float = DEFAULT_MAX_OFFSET,
        carrier_recovery: bool = False,
        precoded: bool = False,
        precision: PrecisionSource | None = None,
        unshared: bool = False,
    ) -> None:
        options = (max_offset, carrier_recovery, precoded, precision, unshared)
        super().__init__(ReceiverParameters(code, alpha, input_bits, metric, *options))
        self.reset()

    def __copy__(self) -> Self:
        """A copy goes on from the same point in the stream, so it can share no state."""
        return deepcopy(self)

    @property
    def locked(self) -> bool:
        return self._controller.locked

    def reset(self) -> None:
        super().reset()
        self._samples = np.empty((0, 2), np.int16)
        self._forgotten = 0  # the count of the first of those samples
        self._next_block = 0
        self._controller = Controller(self.parameters, self._search_samples)
        self._payload: Payload | None = None
        self._stage: Stage | None = None
        if self.parameters.carrier_recovery:
            bits = self.parameters.arithmetic.input_bits
            self._stage = Stage(carrier_design(self.parameters), bits)

    def _receive(self, samples: NDArray[np.int16], descramble: bool, root: int) -> Reception:
        self._samples = np.concatenate([self._samples, samples])
        taken = self._forgotten + len(self._samples)
        reports, symbols = [], [self._read_payload(taken)]
        for frame in self._run_ticks(taken):
            if frame.reported:
                reports.append(self._report(frame))
                self._payload = Payload(self.parameters, frame, descramble, root)
            if self._stage:
                layout = self.parameters.frames.layouts[frame.measurement.word]
                self._stage.take_header(header_event(self.parameters, frame), layout)
            symbols.append(self._read_payload(taken))
        self._forget(taken)
        return Reception(np.array(reports, REPORT), np.concatenate(symbols))

    def _run_ticks(self, taken: int) -> list[Frame]:
        blocks = range(self._next_block, (taken - TICK_DELAY) // BLOCK + 1)
        if not blocks:
            return []
        self._next_block = blocks.stop
        samples = self._search_samples(BLOCK * blocks.start, taken)
        offsets, hypotheses = sign_screen.best_places(self.parameters, samples, len(blocks))
        places = BLOCK * np.arange(len(blocks)) + offsets
        strengths = phase_screen.strengths(self.parameters, samples, places, hypotheses)
        found = (offsets.tolist(), hypotheses.tolist(), strengths.tolist())
        return list(filter(None, map(self._controller.tick, blocks, *found)))

    def _search_samples(self, start: int, stop: int) -> NDArray[np.int16]:
        samples = self._samples[start - self._forgotten : stop - self._forgotten]
        excess = self.parameters.arithmetic.input_bits - SEARCH_BITS
        return samples >> excess if excess >= 0 else samples << -excess

    def _read_payload(self, taken: int) -> Symbols:
        payload = self._payload
        if payload and payload.next < payload.end:
            first, stop = payload.next, min(payload.end, taken)
            symbols = payload.read(self._samples[first - self._forgotten : stop - self._forgotten])
            if not self._stage:
                return symbols
            self._stage.take_payload(symbols)
        return self._stage.read() if self._stage else np.empty(0, symbol_type(self.parameters))

    def _report(self, frame: Frame) -> tuple[int, ...]:
        word = self.code.words[frame.measurement.word]
        start = frame.header.start % (1 << COUNT_BITS)
        frequency = frame.frequency << FREQUENCY_FIELD_BITS - self.parameters.frequency_bits
        frequency -= frequency >> FREQUENCY_FIELD_BITS - 1 << FREQUENCY_FIELD_BITS
        inverted = int(frame.header.inverted)
        total = frame.measurement.total
        esn0 = frame.esn0
        if self._stage and min(esn0, self._stage.esn0) >= TRUSTED_ESN0:
            esn0 = self._stage.esn0
        return (word.id, word.length, start, frequency, inverted, frame.misfit, *total, esn0)

    def _forget(self, taken: int) -> None:
        needed = taken - self.report_delay
        if (oldest := self._controller.oldest_start) is not None:
            needed = min(needed, oldest)
        if needed > self._forgotten:
            self._samples = self._samples[needed - self._forgotten :]
            self._forgotten = needed
