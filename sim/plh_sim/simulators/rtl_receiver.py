"""The generated Verilog as a receiver: compiled by Verilator once, then fed a stream."""

import ctypes
import weakref
from typing import Literal, NoReturn

import numpy as np
from numpy.typing import NDArray

from plh.bit_true.arithmetic import ArithmeticSource
from plh.bit_true.precision import PrecisionSource
from plh.bit_true.results import pack_samples
from plh.errors import PlhError, require_seed
from plh.receiver.core import StreamReceiver
from plh.receiver.parameters import DEFAULT_MAX_OFFSET
from plh.receiver.report import Reception, report_bits, unpack_reports, unpack_symbols
from plh_hdl.carrier.corrector import BUFFER_BITS
from plh_hdl.export.verilog import generate_verilog
from plh_hdl.gateware.config import CoreConfig
from plh_hdl.receiver.config import ReceiverConfig
from plh_sim.simulators.drivers import in_256, load_driver

_POINTERS = ("samples", "reports", "payload")
_NUMBERS = (
    *("sample_count", "report_bytes", "report_room", "payload_room"),
    *("descramble", "root", "gaps", "stalls", "patience"),
    *("samples_taken", "report_count", "payload_count", "held_clocks", "locked"),
    "taken_at_report",
)


class _Call(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_void_p) for name in _POINTERS),
        *((name, ctypes.c_int64) for name in _NUMBERS),
    )


class RtlReceiver(StreamReceiver):
    """The first of each configuration takes some seconds to compile. Give each thread its own.

    `gaps` is the share of clocks in which no symbol is offered, and `stalls` the share in which
    an output is not ready. Neither may change what comes out.
    """

    def __init__(
        self,
        code: ArithmeticSource = "paper",
        alpha: float | None = None,
        input_bits: int | None = None,
        metric: str | None = None,
        max_offset: float = DEFAULT_MAX_OFFSET,
        lanes: int | Literal["transform"] | None = None,
        gaps: float = 0.0,
        stalls: float = 0.0,
        seed: int = 1,
        precision: PrecisionSource | None = None,
        carrier_recovery: bool = False,
        precoded: bool = False,
        unshared: bool = False,
    ) -> None:
        in_256("gaps", gaps), in_256("stalls", stalls)  # a bad share is refused now
        require_seed(seed)
        self.config = ReceiverConfig(
            code,
            alpha,
            input_bits,
            lanes,
            metric=metric,
            max_offset=max_offset,
            precision=precision,
            carrier_recovery=carrier_recovery,
            precoded=precoded,
            unshared=unshared,
        )
        super().__init__(self.config.receiver)
        self.gaps, self.stalls = gaps, stalls
        self.held_clocks = 0
        """The clocks so far in which a symbol was offered and not taken."""
        self.taken_at_report = 0
        """The symbols of the last call that had been taken when its last report left."""
        self._locked = False
        self._library = _compile(self.config)
        self._core = ctypes.c_void_p(self._library.plh_open(ctypes.c_uint64(seed)))
        weakref.finalize(self, self._library.plh_close, self._core)

    def __reduce__(self) -> NoReturn:
        raise PlhError(
            "an RtlReceiver cannot be copied or pickled, since its state is inside the compiled "
            "Verilog; build another, or use plh.FixedReceiver"
        )

    @property
    def locked(self) -> bool:
        return self._locked

    def reset(self) -> None:
        super().reset()
        self._library.plh_reset(self._core)
        self._locked, self.held_clocks = False, 0

    def _receive(self, samples: NDArray[np.int16], descramble: bool, root: int) -> Reception:
        parameters = self.parameters
        words = np.ascontiguousarray(pack_samples(parameters.arithmetic, samples))
        room = len(samples) + self.report_delay + (1 << BUFFER_BITS)
        reports = np.empty(
            (room // parameters.frames.shortest + 1, report_bits(parameters) // 8), np.uint8
        )
        payload = np.empty((room, 2), np.uint32)
        call = _Call(
            *(array.ctypes.data for array in (words, reports, payload)),
            sample_count=len(words),
            report_bytes=reports.shape[1],
            report_room=len(reports),
            payload_room=room,
            descramble=descramble,
            root=root,
            gaps=in_256("gaps", self.gaps),
            stalls=in_256("stalls", self.stalls),
            patience=self.config.patience,
        )
        self._library.plh_receive(self._core, ctypes.byref(call))
        if call.report_count > len(reports) or call.payload_count > room:
            raise RuntimeError("the core gave more than its input can hold")
        if call.samples_taken < len(words):
            raise RuntimeError(f"the core took only {call.samples_taken} of {len(words)} symbols")
        self.held_clocks += call.held_clocks
        self.taken_at_report = call.taken_at_report
        self._locked = bool(call.locked)
        tdata, tags = payload[: call.payload_count].T
        return Reception(
            unpack_reports(
                parameters, (int.from_bytes(row, "little") for row in reports[: call.report_count])
            ),
            unpack_symbols(parameters, tdata, tags, tags >> 31),
        )


def _compile(config: CoreConfig) -> ctypes.CDLL:
    library = load_driver(generate_verilog(config), config.name, "simulators/rtl_receiver.cpp")
    library.plh_open.restype = ctypes.c_void_p
    return library
