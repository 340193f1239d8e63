"""The generated Verilog as a decoder: compiled by Verilator once, then fed in batches."""

import ctypes
from typing import Literal

import numpy as np

from plh.bit_true.arithmetic import Arithmetic, ArithmeticSource
from plh.bit_true.precision import PrecisionSource
from plh.bit_true.quantised import QuantisedDecoder, Samples
from plh.bit_true.results import Results, pack_samples, result_bits, unpack_results
from plh_hdl.export.verilog import generate_verilog
from plh_hdl.gateware.config import CoreConfig
from plh_sim.simulators.drivers import load_driver


class RtlDecoder(QuantisedDecoder):
    """Threads may share one. The first of each configuration takes some seconds to compile."""

    def __init__(
        self,
        code: ArithmeticSource = "paper",
        alpha: float | None = None,
        input_bits: int | None = None,
        lanes: int | Literal["transform"] | None = None,
        metric: str | None = None,
        precision: PrecisionSource | None = None,
    ) -> None:
        super().__init__(Arithmetic.of(code, alpha, input_bits, metric, precision))
        self.config = CoreConfig(self.arithmetic, lanes=lanes)
        verilog, top = generate_verilog(self.config), self.config.name
        self._decode = load_driver(verilog, top, "simulators/rtl_driver.cpp").plh_decode
        pointer, number = ctypes.c_void_p, ctypes.c_int64
        self._decode.argtypes = (pointer, number, number, pointer, number, number)
        self._decode.restype = number

    def __reduce__(self) -> tuple[type, tuple]:
        return type(self), (self.arithmetic, None, None, self.config.lanes_option)

    def _results(self, samples: Samples) -> Results:
        symbols = np.ascontiguousarray(pack_samples(self.arithmetic, samples))
        data = np.empty((len(samples), result_bits(self.arithmetic) // 8), np.uint8)
        patience = 2 * (self.code.max_length + self.config.latency)
        count = self._decode(
            symbols.ctypes.data, *symbols.shape, data.ctypes.data, data.shape[1], patience
        )
        if count != len(samples):
            raise RuntimeError(f"the core gave {count} results for {len(samples)} windows")
        return unpack_results(self.arithmetic, data)
