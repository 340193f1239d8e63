"""The bit-true model step by step in fxpmath: slow, but it reads like the datasheet.

Each value passes through its named format, which raises on overflow. Only narrowed sums wrap, and
only two tables saturate. The tables' entries are worked out afresh from their formulas.
"""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from plh.bit_true.arithmetic import Arithmetic, ArithmeticSource
from plh.bit_true.formats import Format
from plh.bit_true.precision import PrecisionSource
from plh.bit_true.quantised import QuantisedDecoder, Samples, as_samples
from plh.bit_true.results import RESULT, Results
from plh.bit_true.widths import LOWEST_OCTAVE
from plh.codes.codebook import NORMALISED
from plh.errors import PlhError

Overflow = Literal["refuse", "saturate", "wrap"]
Values = NDArray[np.float64]


class ReferenceDecoder(QuantisedDecoder):
    def __init__(
        self,
        code: ArithmeticSource = "paper",
        alpha: float | None = None,
        input_bits: int | None = None,
        metric: str | None = None,
        precision: PrecisionSource | None = None,
    ) -> None:
        super().__init__(Arithmetic.of(code, alpha, input_bits, metric, precision))

    def trace(self, samples: Samples) -> dict[str, Values]:
        """Every intermediate from the sum on, by format name, of shape ([2,] words, windows)."""
        samples = as_samples(self.arithmetic, samples)
        sums = self._accumulate(samples)
        own = np.arange(self.code.max_length) < self.code.lengths[:, None]
        energies = own @ (samples.astype(float) ** 2).sum(axis=2).T
        return {"sum": sums, **self.score(sums, energies)}

    def score(self, sums: Values, energies: Values | None = None) -> dict[str, Values]:
        """The steps from sums of shape (2, words, windows), and their energies, to metrics."""
        formats = self.arithmetic.formats
        steps: dict[str, Values] = {}

        def step(name: str, value: Values, overflow: Overflow = "refuse") -> Values:
            steps[name] = _held(formats[name], value, overflow)
            return steps[name]

        def middle(name: str) -> Values:
            return steps[name] + 2.0 ** -(formats[name].fraction + 1)

        magnitude = step("magnitude", np.abs(sums), self._on_large_sums)
        zero = magnitude.max(axis=0) == 0
        exponent = step("exponent", np.ceil(np.log2(magnitude.max(axis=0) + 1)))
        step("mantissa", magnitude / 2**exponent)
        power = step("power", step("square", middle("mantissa") ** 2, "saturate").sum(axis=0))
        power = np.where(zero, 2.0**LOWEST_OCTAVE, power)
        octave = step("octave", np.floor(np.log2(power)))
        step("log_index", power / 2**octave - 1)
        log = step("log", np.log2(1 + middle("log_index")), "saturate")
        log_power = 2 * exponent + octave + log
        lengths = self.code.lengths[:, None]
        if self.metric_name != NORMALISED:
            metric = log_power + step("weight", np.log2(1 / lengths**self.alpha))
        elif energies is None:
            raise PlhError("the normalised metric needs each word's energy; give the energies")
        else:
            log_energy = step("log_energy", self._log_of(np.maximum(step("energy", energies), 1)))
            log_length = step("log_length", np.log2(lengths))
            misfit = step("misfit", np.where(zero, 0, log_energy + log_length - log_power))
            cells = 2 ** min(formats["log_index"].bits, formats["log"].bits)
            width = np.where(misfit < 1, 1 / cells, 8 / cells)
            fit = 2 ** -((np.clip(misfit // width, 0, cells - 1) + 0.5) * width)
            correction = step("correction", np.log2(-np.log(1 - fit) / fit))
            metric = step("weight", np.log2(lengths ** (2 - self.alpha))) - misfit + correction
        least = formats["metric"].lowest * 2.0 ** -formats["metric"].fraction
        step("metric", np.where(zero, least, metric))
        return steps

    @property
    def _on_large_sums(self) -> Overflow:
        return "wrap" if self.arithmetic.precision.sum else "refuse"

    def _log_of(self, energy: Values) -> Values:
        index = self.arithmetic.log_index
        octave = np.floor(np.log2(energy))
        middle = _held(index, energy / 2**octave - 1) + 2.0 ** -(index.fraction + 1)
        return octave + _held(self.arithmetic.log, np.log2(1 + middle), "saturate")

    def _accumulate(self, samples: Samples) -> Values:
        sums = np.zeros((2, len(self.code), len(samples)))
        for place in range(self.code.max_length):
            i, q = _held(self.arithmetic.sample, samples[:, place].T.astype(float))
            by_digit = {"0": (i, q), "1": (q, -i), "2": (-i, -q), "3": (-q, i), "": (0 * i, 0 * q)}
            terms = np.array([by_digit[word.phases[place : place + 1]] for word in self.code.words])
            sums += _held(self.arithmetic.term, terms.swapaxes(0, 1))
            sums = _held(self.arithmetic.sum, sums, self._on_large_sums)
        return sums

    def _results(self, samples: Samples) -> Results:
        results = np.empty(len(samples), RESULT)
        if not len(samples):
            return results
        steps = self.trace(samples)
        for window, metrics in enumerate(self.arithmetic.metric.raw(steps["metric"]).T):
            winner, runner_up = np.argsort(-metrics, kind="stable")[:2]
            word = self.code.words[winner]
            total = steps["sum"][:, winner, window]
            results[window] = (word.id, word.length, *total, metrics[winner], metrics[runner_up])
        return results


def _held(number: Format, value: Values, overflow: Overflow = "refuse") -> Values:
    """The value once a register of this format holds it."""
    return np.asarray(
        number.fxp(value, overflow == "saturate", overflow == "wrap").get_val(), np.float64
    )
