"""A long run of a decoder's compiled Verilog against the bit-true model, with gaps and stalls."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from plh.bit_true.quantised import Samples, quantise
from plh.bit_true.results import pack_samples, unpack_results
from plh.errors import PlhError
from plh_hdl.export.verilog import generate_verilog
from plh_hdl.gateware.config import CoreConfig
from plh_hdl.gateware.decoder_config import DecoderConfig
from plh_sim.cosim.windows import extreme_windows, random_samples, tied_windows
from plh_sim.simulators.drivers import load_driver

_BATCH = 20_000
_ABANDONED = 0.03
"""The share of windows that follow one that was cut short."""


@dataclass
class SoakReport:
    windows: int = 0
    clocks: int = 0
    gaps: int = 0
    """Clocks in which the source held a symbol back."""
    stalls: int = 0
    """Clocks in which a result waited for the sink."""
    mismatches: int = 0
    """Results that are wrong, missing or extra, and offers that changed while they waited."""


def soak(
    config: CoreConfig,
    windows: int,
    seed: int = 1,
    verilog: str | None = None,
) -> SoakReport:
    """`verilog` stands in for the generated text."""
    if not isinstance(config, DecoderConfig):
        raise PlhError(f"the soak test is for the decoder; use `plh cosim` for the {config.core}")
    arithmetic, rng, report = config.arithmetic, np.random.default_rng(seed), SoakReport()
    model = config.model()
    play = _compile(verilog or generate_verilog(config), config.name)
    patience = 4 * (config.code.max_length + config.latency)
    while report.windows < windows:
        batch = _windows(config, min(_BATCH, windows - report.windows), rng)
        symbols, marks = _stream(config, batch, rng)
        data = np.zeros((len(batch) + 1, config.result_bits // 8), np.uint8)  # room for an extra
        counts = np.zeros(4, np.int64)
        stream = symbols.ctypes.data, marks.ctypes.data, len(symbols)
        results = data.ctypes.data, *data.shape
        count = play(*stream, *results, patience, rng.integers(1 << 30), counts.ctypes.data)

        answered = min(count, len(batch))
        wrong = (
            unpack_results(arithmetic, data[:answered]) != model.decode_samples(batch)[:answered]
        )
        clocks, gaps, stalls, changed = counts.tolist()
        report.windows += len(batch)
        report.clocks += clocks
        report.gaps += gaps
        report.stalls += stalls
        report.mismatches += int(wrong.sum()) + abs(count - len(batch)) + changed
    return report


def _compile(verilog: str, top: str) -> Callable[..., int]:
    play = load_driver(verilog, top, "cosim/soak_driver.cpp").plh_soak
    pointer, number = ctypes.c_void_p, ctypes.c_int64
    play.argtypes = (pointer, pointer, number, pointer, *[number] * 4, pointer)
    play.restype = number
    return play


def _windows(config: CoreConfig, count: int, rng: np.random.Generator) -> Samples:
    """Random words, from pure noise to clean and from one LSB to clipped, with ties and corners."""
    code, arithmetic = config.code, config.arithmetic
    words = code.symbols.astype(np.complex64)[rng.integers(len(code), size=count)]
    noise = rng.standard_normal((count, 2 * code.max_length), np.float32).view(np.complex64)
    phase = np.exp(2j * np.pi * rng.random((count, 1))).astype(np.complex64)
    noise_rms = 10 ** rng.uniform(-1.5, 1, (count, 1)).astype(np.float32)
    level = 2 ** rng.uniform(1 - arithmetic.input_bits, 1, (count, 1)).astype(np.float32)
    windows = quantise(arithmetic, (words * phase + noise * noise_rms) * level / (1 + noise_rms))

    hard = np.concatenate([extreme_windows(arithmetic), tied_windows(arithmetic, 100, rng)])[:count]
    windows[rng.choice(count, len(hard), replace=False)] = hard
    return windows


def _stream(
    config: CoreConfig, windows: Samples, rng: np.random.Generator
) -> tuple[NDArray[np.uint32], NDArray[np.uint8]]:
    """The windows in a row. Before some of them come stray symbols, or an abandoned window."""
    count, length = windows.shape[:2]
    before = rng.integers(1, length, count) * (rng.random(count) < 2 * _ABANDONED)
    starts = np.cumsum(before + length) - length
    extra = random_samples(config.arithmetic, int(before.sum()), rng)
    symbols = np.insert(
        pack_samples(config.arithmetic, windows).ravel(),
        np.repeat(np.arange(count) * length, before),
        pack_samples(config.arithmetic, extra),
    )
    marks = np.zeros(len(symbols), np.uint8)
    marks[starts] = marks[(starts - before)[rng.random(count) < 0.5]] = 1
    return symbols, marks
