"""What the receiver gives: a report for each frame and its payload's symbols, as on the ports."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plh.bit_true.results import Field, pack_samples, unpack_samples, whole_bytes
from plh.carrier import quality
from plh.carrier.stage import CORRECTED_SYMBOL
from plh.errors import PlhError, require_type
from plh.receiver.limits import ESN0_STEPS, TOP_ESN0_DB
from plh.receiver.parameters import OCTAVE, ReceiverParameters

COUNT_BITS = 32
FREQUENCY_FIELD_BITS = 32

_REPORTED = ("id", "length", "start", "frequency", "inverted", "misfit", "sum_re", "sum_im", "esn0")
REPORT = np.dtype([(name, np.int64) for name in _REPORTED])
SYMBOL = np.dtype(
    [("i", np.int16), ("q", np.int16), ("id", np.uint16)]
    + [(flag, np.bool_) for flag in ("first", "pilot", "last")]
)
Reports = NDArray[np.void]
Symbols = NDArray[np.void]

TAG_FIELDS = (
    Field("id", 0, 16, False, "the id of the frame's word"),
    Field("first", 16, 1, False, "1 on a payload's first symbol"),
    Field("pilot", 17, 1, False, "1 on a pilot"),
)
"""The fields of the payload's `m_axis_tuser`."""
_UNSURE = Field("unsure", 18, 1, False, "1 where the core does not vouch for the correction")


def tag_fields(parameters: ReceiverParameters) -> tuple[Field, ...]:
    """`TAG_FIELDS`, and the one that carrier recovery adds."""
    return (*TAG_FIELDS, _UNSURE) if parameters.carrier_recovery else TAG_FIELDS


def symbol_type(parameters: ReceiverParameters) -> np.dtype:
    return CORRECTED_SYMBOL if parameters.carrier_recovery else SYMBOL


def report_fields(parameters: ReceiverParameters) -> tuple[Field, ...]:
    """The fields of `m_axis_frame_tdata`. The bits between them are zero."""
    part = whole_bytes(parameters.judged_bits)
    top = quality.TOP_ESN0_DB if parameters.carrier_recovery else TOP_ESN0_DB
    return (
        Field("id", 0, 16, False, "the word's id"),
        Field("length", 16, 16, False, "the word's length in symbols, without the preamble"),
        Field("start", 32, COUNT_BITS, False, "the symbols taken since reset before the frame"),
        Field("frequency", 64, FREQUENCY_FIELD_BITS, True, "the offset, in 2^-32 cycles a symbol"),
        Field("inverted", 96, 1, False, "1 if the spectrum is inverted"),
        Field("esn0", 104, 8, True, f"the link's Es/N0 in quarters of a dB, up to {top} dB"),
        Field("misfit", 112, 16, True, f"-{OCTAVE} * log2(fit), where fit is about S / (S + N)"),
        Field("sum_re", 128, part, True, "the real part of the header's sum, in LSBs of 8 bits"),
        Field("sum_im", 128 + part, part, True, "the imaginary part of the header's sum"),
    )


def report_bits(parameters: ReceiverParameters) -> int:
    last = report_fields(parameters)[-1]
    return last.offset + last.bits


def unpack_reports(parameters: ReceiverParameters, words: Iterable[int]) -> Reports:
    """Reports from whole values of `m_axis_frame_tdata`."""
    fields = sorted(report_fields(parameters), key=lambda field: _REPORTED.index(field.name))
    return np.array([tuple(field.extract(word) for field in fields) for word in words], REPORT)


def pack_reports(parameters: ReceiverParameters, reports: Reports) -> list[int]:
    """The value of `m_axis_frame_tdata` for each report."""
    fields = report_fields(parameters)
    return [
        sum(int(report[field.name]) % (1 << field.bits) << field.offset for field in fields)
        for report in reports
    ]


def unpack_symbols(
    parameters: ReceiverParameters, tdata: ArrayLike, tuser: ArrayLike, tlast: ArrayLike
) -> Symbols:
    """Payload symbols from the values on `m_axis`."""
    samples, tags = unpack_samples(parameters.arithmetic, tdata), np.asarray(tuser, np.int64)
    symbols = np.empty(len(samples), symbol_type(parameters))
    symbols["i"], symbols["q"] = samples.T
    for field in tag_fields(parameters):
        symbols[field.name] = tags >> field.offset & (1 << field.bits) - 1
    symbols["last"] = tlast
    return symbols


def pack_symbols(parameters: ReceiverParameters, symbols: Symbols) -> list[tuple[int, ...]]:
    """The `m_axis_tdata`, `m_axis_tuser` and `m_axis_tlast` of each payload symbol."""
    tdata = pack_samples(parameters.arithmetic, np.stack([symbols["i"], symbols["q"]], axis=-1))
    fields = tag_fields(parameters)
    tuser = sum(symbols[field.name].astype(np.int64) << field.offset for field in fields)
    return list(map(tuple, np.stack([tdata, tuser, symbols["last"]], axis=-1).tolist()))


@dataclass(frozen=True, eq=False)
class Reception:
    """What came out for some input. A payload may begin in one reception and end in another."""

    reports: Reports
    """A row for each frame, with the fields of `report_fields`."""
    symbols: Symbols
    """A row for each payload symbol: `i`, `q`, `id`, and the flags `first`, `pilot` and `last`.

    With carrier recovery there is a fourth flag, `unsure`.
    """
    overdue: int = 0
    """The frames that were reported earlier, and whose payloads had not yet begun. Only carrier
    recovery holds a payload back so."""

    @classmethod
    def join(cls, parts: Iterable["Reception"]) -> "Reception":
        """The receptions of several calls as one, in which their payloads are whole again."""
        require_type("`parts`", parts, Iterable, "a list of receptions")
        pieces = list(parts) or [cls(np.empty(0, REPORT), np.empty(0, SYMBOL))]
        for piece in pieces:
            require_type("a part", piece, Reception, "what `receive` returned")
        if len({piece.symbols.dtype for piece in pieces}) > 1:
            raise PlhError("only some of these receptions had carrier recovery; join one stream's")
        reports = np.concatenate([piece.reports for piece in pieces])
        return cls(reports, np.concatenate([piece.symbols for piece in pieces]), pieces[0].overdue)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Reception)
            and np.array_equal(self.reports, other.reports)
            and self.symbols.dtype == other.symbols.dtype
            and np.array_equal(self.symbols, other.symbols)
        )

    @property
    def frequencies(self) -> NDArray[np.float64]:
        """Each report's carrier offset in cycles a symbol."""
        return self.reports["frequency"] / 2.0**FREQUENCY_FIELD_BITS

    @property
    def esn0_db(self) -> NDArray[np.float64]:
        """The link's Es/N0 at each report: a mean over that frame and those before it."""
        return self.reports["esn0"] / ESN0_STEPS

    @property
    def fits(self) -> NDArray[np.float64]:
        """The share of each header's energy that its word explains: about S / (S + N)."""
        return np.exp2(-np.maximum(self.reports["misfit"], 0) / OCTAVE)

    def frames(self) -> Iterator[tuple[np.void, Symbols]]:
        """Each report with as much of its payload as is here.

        Symbols whose report came in an earlier reception are left out; `join` the two first.
        """
        payloads = np.split(self.symbols, np.flatnonzero(self.symbols["first"]))[1 + self.overdue :]
        # Carrier recovery holds a payload back, so its report can be here without it.
        payloads += [self.symbols[:0]] * (len(self.reports) - len(payloads))
        return zip(self.reports, payloads, strict=True)
