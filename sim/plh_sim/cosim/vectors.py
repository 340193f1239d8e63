"""Stored test vectors, with the bit-true model's answers."""

import numpy as np

from plh_hdl.export.cores import describe_core
from plh_hdl.export.vectors import SignedVectors, Vectors
from plh_hdl.gateware.config import CoreConfig
from plh_sim.cosim.cases import Case, Cases
from plh_sim.cosim.receiver_vectors import receiver_bench_vectors, receiver_self_test_vectors
from plh_sim.cosim.windows import extreme_windows, noisy_headers, random_samples

_BENCH_CLOCKS = 100_000
_SELF_TEST_SYMBOLS = 1000


def bench_vectors(config: CoreConfig) -> Vectors:
    """Noisy headers of as many words as simulate quickly, the corners, and abandoned windows."""
    if config.core == "receiver":
        return receiver_bench_vectors(config)
    count = min(len(config.code), max(8, _BENCH_CLOCKS // describe_core(config).clocks_per_header))
    cases = Cases(config)
    if config.core == "encoder":
        return _vectors(cases.words("bench", config.code.ids[:count].tolist()))
    windows = np.concatenate([_noisy(config, count), extreme_windows(config.arithmetic)])
    return _vectors(cases.stream("bench", [*((w, True) for w in windows), *cases.ragged()]))


def self_test_vectors(config: CoreConfig) -> Vectors | SignedVectors:
    """Few enough noisy headers to fit in a small FPGA's RAM."""
    if config.core == "receiver":
        return receiver_self_test_vectors(config)
    count = max(2, min(16, _SELF_TEST_SYMBOLS // (config.code.max_length + 2)))
    cases = Cases(config)
    if config.core == "encoder":
        return _vectors(cases.words("self-test", np.resize(config.code.ids, count).tolist()))
    payload = random_samples(config.arithmetic, 2, np.random.default_rng(1)), False
    pieces = [piece for window in _noisy(config, count) for piece in ((window, True), payload)]
    return _vectors(cases.stream("self-test", pieces))


def _noisy(config: CoreConfig, count: int) -> np.ndarray:
    return noisy_headers(config.arithmetic, count, np.random.default_rng(1))


def _vectors(case: Case) -> Vectors:
    return Vectors(case.scenario.beats, case.expected)
