"""One window at every stage, in fixed point and in float, under the names of the Verilog."""

from dataclasses import dataclass

import numpy as np
from fxpmath import Fxp
from numpy.typing import ArrayLike, NDArray

from plh.bit_true.arithmetic import Arithmetic, ArithmeticSource
from plh.bit_true.formats import Format
from plh.bit_true.quantised import as_samples, dequantise, overflows, quantise
from plh.bit_true.reference import ReferenceDecoder
from plh.codes.codebook import NORMALISED
from plh.decoders.decisions import as_windows
from plh.decoders.golden import FloatDecoder
from plh.errors import PlhError

Values = NDArray[np.float64]

_SEQUENCER, _ENERGY = "core.sequencer", "core.energy_unit"
_SCORER, _POWER = "core.scorer", "core.scorer.power_unit"


@dataclass(frozen=True)
class Stage:
    """Each array has an entry for each word of the code, or at the input for each symbol."""

    signal: str
    """Its path in the decoder's Verilog, below the top module."""
    format: Format
    value: Values
    ideal: Values
    """The float decoder's value, in the same units."""

    @property
    def fxp(self) -> Fxp:
        return self.format.fxp(self.value)

    @property
    def integer(self) -> NDArray[np.int64]:
        return self.format.raw(self.value)

    @property
    def error(self) -> Values:
        return self.value - self.ideal


@dataclass(frozen=True)
class Trace:
    """For a word whose sum is zero, the stages between `magnitude_im` and `metric` mean nothing."""

    arithmetic: Arithmetic
    inputs: dict[str, Stage]
    stages: dict[str, Stage]
    """By their signals' names, in the order of the pipeline."""
    overflowed: NDArray[np.bool_]
    """Which words' sums wrapped."""

    @property
    def ranking(self) -> NDArray[np.int64]:
        """The words' ids, from the core's winner down."""
        return self.arithmetic.code.ids[np.argsort(-self.stages["metric"].value, kind="stable")]

    @property
    def float_ranking(self) -> NDArray[np.int64]:
        return self.arithmetic.code.ids[np.argsort(-self.stages["metric"].ideal, kind="stable")]


def trace(arithmetic: ArithmeticSource, window: ArrayLike) -> Trace:
    """Follow one window: Lmax complex symbols, or the core's integers, of shape (Lmax, 2)."""
    arithmetic, given = Arithmetic.of(arithmetic), np.asarray(window)
    if given.ndim == 2 and given.dtype.kind in "iu":
        samples = as_samples(arithmetic, given[None])
        rows = dequantise(arithmetic, samples)
    else:
        rows = as_windows(given, arithmetic.code).astype(complex)
        samples = quantise(arithmetic, rows)
    if len(rows) != 1:
        raise PlhError(f"there are {len(rows)} windows; give one")

    exact, rounded = rows[0] * arithmetic.full_scale, samples[0].astype(float)
    inputs = [
        Stage(f"{_SEQUENCER}.sample_{name}", arithmetic.sample, rounded[:, part], ideal)
        for part, (name, ideal) in enumerate((("i", exact.real), ("q", exact.imag)))
    ]
    steps = {name: one[..., 0] for name, one in ReferenceDecoder(arithmetic).trace(samples).items()}
    with np.errstate(divide="ignore", invalid="ignore"):  # a zero sum has no logarithm
        stages = _log_power(arithmetic, steps, exact @ arithmetic.code.turns.conj().T)
        stages += _metric(arithmetic, steps, exact, stages[-1])
    return Trace(arithmetic, _by_name(inputs), _by_name(stages), overflows(arithmetic, samples)[0])


def _log_power(arithmetic: Arithmetic, steps: dict[str, Values], sums: NDArray) -> list[Stage]:
    """The float values take the fixed ones' exponent and octave, which are only their units."""
    parts, exponent = np.array([sums.real, sums.imag]), steps["exponent"]
    mantissas = np.abs(parts) / 2**exponent
    power = (mantissas**2).sum(axis=0)
    within_octave = power / 2 ** steps["octave"]

    def pair(prefix: str, name: str, ideal: Values) -> list[Stage]:
        number = arithmetic.formats[name]
        both = zip(("re", "im"), steps[name], ideal, strict=True)
        return [Stage(f"{_POWER}.{prefix}{part}", number, *values) for part, *values in both]

    shift = arithmetic.magnitude.bits - exponent
    shift_format = Format(False, arithmetic.exponent.bits, meaning="how far both are shifted up")
    log = 2 * exponent + steps["octave"] + steps["log"]
    log_format = _logarithm(arithmetic, 2 * arithmetic.magnitude.bits, "log2 |S|²")
    return [
        *pair("", "sum", parts),
        *pair("magnitude_", "magnitude", np.abs(parts)),
        Stage(f"{_POWER}.by1_shift", shift_format, shift, shift),
        *pair("mantissa_", "mantissa", mantissas),
        *pair("square_", "square", mantissas**2),
        Stage(f"{_POWER}.power", arithmetic.power, steps["power"], power),
        Stage(f"{_POWER}.log_index", arithmetic.log_index, steps["log_index"], within_octave - 1),
        Stage(f"{_POWER}.fraction", arithmetic.log, steps["log"], np.log2(within_octave)),
        Stage(f"{_POWER}.log", log_format, np.maximum(log, 0), np.log2(np.abs(sums) ** 2)),
    ]


def _metric(
    arithmetic: Arithmetic, steps: dict[str, Values], exact: NDArray, log_power: Stage
) -> list[Stage]:
    lengths = arithmetic.code.lengths
    weight = arithmetic.length_exponent * np.log2(lengths)
    golden = FloatDecoder(arithmetic.code, arithmetic.alpha, arithmetic.metric_name)
    metric = np.log2(golden.metrics(exact)[0])
    stages = []
    if arithmetic.metric_name == NORMALISED:
        energy = np.log2(np.cumsum(np.abs(exact) ** 2)[lengths - 1])
        full, misfit = energy + np.log2(lengths), energy + np.log2(lengths) - log_power.ideal
        whole = (1 << arithmetic.misfit.bits - 1 - arithmetic.misfit.fraction) - 1
        held = _logarithm(arithmetic, whole, "log2(L E)"), steps["log_energy"] + steps["log_length"]
        correction = steps["correction"], metric - weight + misfit
        stages = [
            Stage(f"{_ENERGY}.word_log_energy", arithmetic.log_energy, steps["log_energy"], energy),
            Stage(f"{_ENERGY}.log_full_power", *held, full),
            Stage(f"{_SCORER}.misfit", arithmetic.misfit, steps["misfit"], misfit),
            Stage(f"{_SCORER}.correction", arithmetic.correction, *correction),
        ]
    return [
        *stages,
        Stage(f"{_SCORER}.weight", arithmetic.weight, steps["weight"], weight),
        Stage(f"{_SCORER}.metric", arithmetic.metric, steps["metric"], metric),
    ]


def _logarithm(arithmetic: Arithmetic, largest: int, meaning: str) -> Format:
    fraction = arithmetic.log.fraction
    return Format(False, largest.bit_length() + fraction, fraction, meaning=meaning)


def _by_name(stages: list[Stage]) -> dict[str, Stage]:
    return {stage.signal.rpartition(".")[2]: stage for stage in stages}
