"""The transmitter's bit-true model: ids and mapped data symbols in, whole frames out."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plh.bit_true.arithmetic import Arithmetic, ArithmeticSource
from plh.bit_true.quantised import check_sample_range, to_samples
from plh.codes.codebook import MAX_ID, Codebook
from plh.codes.layout import Layout
from plh.codes.payload import check_root
from plh.codes.phases import digits
from plh.errors import PlhError, PlhWarning, brief, require_type, require_whole
from plh.receiver.frames import Frames

Samples = NDArray[np.int16]
"""Rows of (I, Q)."""
UNIT = 0.5
"""An amplitude of 1, as a share of full scale. It leaves room for the outer rings of APSK."""


def pilot_level(arithmetic: Arithmetic) -> int:
    """|I| and |Q| of every header symbol and pilot, in LSBs."""
    return round(arithmetic.full_scale * UNIT / np.sqrt(2))


def sendable(code: Codebook) -> dict[int, Layout]:
    """The frames that the core can send, by id. Refuses a code that no receiver could follow."""
    frames = [one for one in Frames(code).layouts if one.payload_symbols is not None]
    if empty := [one.word.id for one in frames if not one.payload_symbols]:
        raise PlhError(f'word {empty[0]} has no payload to send; raise its "payload_symbols"')
    if not (known := {one.word.id: one for one in frames if one.kind != "vlsnr"}):
        raise PlhError(f"code {brief(code.name)} has only VL-SNR frames, which are not sent")
    return known


@dataclass(frozen=True, eq=False)
class Emission:
    """What a transmitter sent."""

    samples: Samples
    starts: NDArray[np.int64]
    """The first sample of each frame."""
    errors: int
    """The bad frames, for each of which the core raises `error`."""
    full_scale: int

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Emission) and all(
            np.array_equal(mine, vars(other)[name]) for name, mine in vars(self).items()
        )

    @property
    def symbols(self) -> NDArray[np.complex128]:
        """With a full scale of 1.0, as a receiver takes them."""
        return self.samples @ (1, 1j) / self.full_scale


class StreamTransmitter(ABC):
    """What the model and the compiled Verilog share. Each call sends whole frames."""

    def __init__(self, arithmetic: Arithmetic) -> None:
        self.arithmetic = arithmetic
        self.layouts = sendable(arithmetic.code)
        """The frame of each id that it can send. Its `data_symbols` is how many to give."""

    @property
    def code(self) -> Codebook:
        return self.arithmetic.code

    def transmit(self, ids: Iterable[int], data: Iterable[ArrayLike], root: int = 1) -> Emission:
        """A frame for each id, from its mapped symbols at unit mean power. A dummy takes none."""
        frames = []
        for place, (word_id, symbols) in enumerate(_paired(ids, data)):
            if (layout := self.layouts.get(word_id)) is None:
                raise PlhError(f"frame {place} has the id {word_id}, which is not one to send")
            if symbols.shape != (layout.data_symbols,) or (
                symbols.size and symbols.dtype.kind != "c"
            ):
                raise PlhError(
                    f"frame {place} has {symbols.dtype} of shape {symbols.shape}; "
                    f"give a row of {layout.data_symbols} complex symbols, without pilots"
                )
            scaled = UNIT * symbols.astype(np.complex128)
            if not (abs(scaled.view(float)) <= 1).all():
                raise PlhError(
                    f"frame {place} has an I or Q that is over {1 / UNIT:g} or not a number; "
                    "bring the data to unit mean power, or give integers to `transmit_samples`"
                )
            frames.append((word_id, to_samples(self.arithmetic, scaled)))
        return self._transmit(frames, check_root(root))

    def transmit_samples(
        self, ids: Iterable[int], data: Iterable[ArrayLike], root: int = 1
    ) -> Emission:
        """Integer rows of (I, Q) for each id. A bad frame fares as in the core, with a warning."""
        frames = []
        for place, (word_id, samples) in enumerate(_paired(ids, data)):
            if samples.size and (samples.dtype.kind not in "iu" or samples.shape[1:] != (2,)):
                raise PlhError(
                    f"frame {place} has {samples.dtype} of shape {samples.shape}; "
                    "give integers of shape (n, 2)"
                )
            check_sample_range(self.arithmetic, samples)
            frames.append((word_id, samples.astype(np.int16).reshape(-1, 2)))
        emission = self._transmit(frames, check_root(root))
        if emission.errors:
            message = f"{emission.errors} of the frames have an unknown id or the wrong length"
            warnings.warn(message, PlhWarning, stacklevel=2)
        return emission

    @abstractmethod
    def _transmit(self, frames: list[tuple[int, Samples]], root: int) -> Emission: ...


def _paired(ids: Iterable[int], data: Iterable[ArrayLike]) -> list[tuple[int, NDArray]]:
    require_type("`ids`", ids, Iterable, "a list with an id for each frame")
    require_type("`data`", data, Iterable, "a list with an array for each frame")
    ids, data = list(ids), list(data)
    if len(ids) != len(data):
        raise PlhError(f"there are {len(ids)} ids and {len(data)} frames of data; give one each")
    for word_id in ids:
        require_whole("an id", word_id, 0, MAX_ID)
    return [(int(n), np.asarray(frame)) for n, frame in zip(ids, data, strict=True)]


def as_packet(samples: Samples) -> Samples:
    """A frame's beats. Its id needs one to ride on, even if it has no data."""
    return samples if len(samples) else np.zeros((1, 2), np.int16)


class FixedTransmitter(StreamTransmitter):
    """Gives the same integers as the generated Verilog."""

    def __init__(self, code: ArithmeticSource = "paper", input_bits: int | None = None) -> None:
        super().__init__(Arithmetic.of(code, input_bits=input_bits))

    def _transmit(self, frames: list[tuple[int, Samples]], root: int) -> Emission:
        sent, errors = [np.empty((0, 2), np.int16)], 0
        for word_id, data in frames:
            if layout := self.layouts.get(word_id):
                sent.append(self._frame(layout, data, root))
            fits = layout and (
                layout.kind == "dummy" or len(as_packet(data)) == layout.data_symbols
            )
            errors += not fits
        starts = np.cumsum([len(frame) for frame in sent])[:-1]
        return Emission(np.concatenate(sent), starts, errors, self.arithmetic.full_scale)

    def _frame(self, layout: Layout, data: Samples, root: int) -> Samples:
        """Every symbol but the data is the pilots' point, turned."""
        places, header = np.arange(layout.payload_symbols or 0), digits(layout.header)
        frame = np.full((len(header) + len(places), 2), pilot_level(self.arithmetic), np.int64)
        slots = len(header) + np.flatnonzero(layout.is_data(places))
        frame[slots] = 0
        frame[slots[: len(data)]] = data[: len(slots)]
        turns, (i, q) = np.concatenate([header, layout.turns(places, root)]), frame.T
        turned = np.stack([np.choose(turns, (i, -q, -i, q)), np.choose(turns, (q, i, -q, -i))], -1)
        return np.minimum(turned, self.arithmetic.sample.highest).astype(np.int16)
