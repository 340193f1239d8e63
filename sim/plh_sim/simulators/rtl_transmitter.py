"""The generated Verilog as a transmitter: compiled by Verilator once, then fed whole frames."""

import ctypes

import numpy as np

from plh.bit_true.arithmetic import ArithmeticSource
from plh.bit_true.results import pack_samples, unpack_samples
from plh.errors import require_seed
from plh.transmitter import Emission, Samples, StreamTransmitter, as_packet
from plh_hdl.export.verilog import generate_verilog
from plh_hdl.transmitter.config import TransmitterConfig
from plh_sim.simulators.drivers import in_256, load_driver

_LAST = 1 << 31


class RtlTransmitter(StreamTransmitter):
    """The first of each configuration takes some seconds to compile.

    `gaps` is the share of clocks in which no symbol is offered, and `stalls` the share in which
    the output is not ready. Neither may change what comes out.
    """

    def __init__(
        self,
        code: ArithmeticSource = "paper",
        input_bits: int | None = None,
        gaps: float = 0.0,
        stalls: float = 0.0,
        seed: int = 1,
    ) -> None:
        require_seed(seed)
        self.config = TransmitterConfig(code, input_bits=input_bits)
        super().__init__(self.config.arithmetic)
        self._roughness = in_256("gaps", gaps), in_256("stalls", stalls), seed
        self.idle_clocks = 0
        """The clocks, between the last call's first and last symbols, in which none was offered."""
        verilog, driver = generate_verilog(self.config), "simulators/rtl_transmitter.cpp"
        self._run = load_driver(verilog, self.config.name, driver).plh_transmit
        pointer, number = ctypes.c_void_p, ctypes.c_int64
        self._run.argtypes = (pointer, number, pointer, *[number] * 6, pointer)

    def _transmit(self, frames: list[tuple[int, Samples]], root: int) -> Emission:
        packets = [np.empty((0, 2), np.uint32)]
        for word_id, data in frames:
            tdata = pack_samples(self.arithmetic, as_packet(data))
            packets.append(np.stack([tdata, np.full_like(tdata, word_id)], axis=-1))
            packets[-1][-1, 1] |= _LAST
        beats, counts = np.concatenate(packets), np.zeros(4, np.int64)
        room = sum(self.layouts[n].frame_symbols or 0 for n, _ in frames if n in self.layouts)
        sent = np.empty((room, 2), np.uint32)
        streams = beats.ctypes.data, len(beats), sent.ctypes.data, room
        self._run(*streams, root, *self._roughness, self.config.patience, counts.ctypes.data)
        taken, given, errors, self.idle_clocks = counts.tolist()
        if (taken, given) != (len(beats), room):
            raise RuntimeError(f"the core took {taken} of {len(beats)} and gave {given} of {room}")
        samples, starts = (
            unpack_samples(self.arithmetic, sent[:, 0]),
            np.flatnonzero(sent[:, 1] & 1),
        )
        return Emission(samples, starts, errors, self.arithmetic.full_scale)
