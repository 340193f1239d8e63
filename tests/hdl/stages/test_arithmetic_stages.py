"""The small arithmetic components against the model's plain steps."""

import numpy as np
import pytest

from amaranth_bench import through
from plh import Arithmetic
from plh.bit_true.fixed import log_energy, log_power, normalised_metrics
from plh_hdl.stages.energy import SymbolEnergy
from plh_hdl.stages.logarithm import LogEnergy, LogPower
from plh_hdl.stages.scorer import Scorer, scorer_latency
from plh_hdl.stages.word_energy import word_energy_latency
from small_codes import code_of

ARITHMETIC = Arithmetic()


def of_every_size(bits, shape):
    rng = np.random.default_rng(bits)
    return rng.integers(0, 1 << bits, shape) >> rng.integers(0, bits, shape)


@pytest.mark.parametrize("bits", [3, 7, 8, 9, 16])
def test_a_symbols_energy_is_exact(bits):
    top = 1 << bits - 1
    values = np.unique(np.linspace(-top, top - 1, 600).astype(int))
    rows = [*zip(values, np.roll(values, 3), strict=True), (-top, -top)]
    dut = SymbolEnergy(bits)
    expected = [i * i + q * q for i, q in rows]
    assert through(dut, [dut.i, dut.q], rows, dut.energy, dut.latency) == expected


@pytest.mark.parametrize("bits", [5, 9, 10, 17, 18])
def test_log_power_equals_the_model_at_any_width(bits):
    sums = of_every_size(bits - 1, (300, 2)) * np.resize([1, 1, -1, 1, -1, -1], (300, 2))
    sums = np.array([*sums[sums.any(axis=1)], [(1 << bits - 1) - 1] * 2])
    dut = LogPower(ARITHMETIC, bits)
    seen = through(dut, [dut.re, dut.im], sums.tolist(), dut.log, dut.latency)
    assert seen == log_power(ARITHMETIC, *sums.T).tolist()


@pytest.mark.parametrize("bits", [6, 16, 17, 22])
def test_log_energy_equals_the_model_at_any_width(bits):
    energies = np.maximum(1, of_every_size(bits, 300))
    dut = LogEnergy(ARITHMETIC, bits)
    seen = through(dut, [dut.energy], energies[:, None].tolist(), dut.log, dut.latency)
    assert seen == log_energy(ARITHMETIC, energies).tolist()


def test_the_normalised_scorer_reads_every_correction_and_saturates_at_both_ends():
    arithmetic = Arithmetic(code_of("0123", "0101"), metric="normalised")
    energies = np.geomspace(1, 1 << 17, 900).astype(int)
    re, energy = np.array([(re, energy) for re in range(20, 300) for energy in energies]).T
    full = log_energy(arithmetic, energy) + arithmetic.log_length_table[0]
    misfit = full - log_power(arithmetic, re, 0 * re)
    entries, chosen = np.unique(arithmetic.correction_index(misfit), return_index=True)
    assert set(entries) == set(arithmetic.correction_index(np.arange(1 << 12)))
    chosen = [*chosen, *range(0, 900, 20), misfit.argmin(), misfit.argmax()]
    re, energy, full = re[chosen, None], energy[chosen, None], full[chosen]

    dut = Scorer(arithmetic, [0, 1], np.zeros(2, int))
    lag = word_energy_latency(arithmetic)
    inputs = list(zip(np.pad(re[:, 0], (0, lag)), np.pad(full, (lag, 0)), strict=True))
    ports = [dut.sums.re, dut.log_full_power]
    seen = through(dut, ports, inputs, dut.scores.metric, scorer_latency(arithmetic))
    assert seen[:-lag] == normalised_metrics(arithmetic, re, 0 * re, energy)[:, 0].tolist()
