"""Windows to test with: noisy headers, and the corners of the arithmetic."""

from itertools import product

import numpy as np

from plh.bit_true.arithmetic import Arithmetic
from plh.bit_true.quantised import Samples, quantise
from plh_sim.channel import Channel
from plh_sim.generator.payloads import with_constellations


def noisy_headers(arithmetic: Arithmetic, count: int, rng: np.random.Generator) -> Samples:
    """Each word in turn, from hopeless to clean and from faint to clipped."""
    code = with_constellations(arithmetic.code)
    usual = arithmetic.level_dbfs
    windows = np.empty((count, code.max_length), np.complex64)
    for place in range(count):
        word = code.words[place % len(code)]
        # A word's first header is easy, so that its own sum surely shows in a result.
        first_round = place < len(code)
        esn0 = rng.uniform(*((18, 26) if first_round else (4, 20))) - 10 * np.log10(word.length)
        level = usual if first_round else rng.uniform(-6 * arithmetic.input_bits + 6, -3)
        windows[place] = Channel(code, word.id, esn0, level).windows(1, rng)[0]
    return quantise(arithmetic, windows)


def extreme_windows(arithmetic: Arithmetic) -> Samples:
    """Zeros, single LSBs, every constant corner, and full scale matched to the extreme words."""
    code, sample = arithmetic.code, arithmetic.sample
    levels = [(0, 0), (-1, 0), *product((sample.lowest, sample.highest), repeat=2)]
    constant = np.repeat(np.array(levels, np.int16)[:, None], code.max_length, axis=1)
    lone = np.zeros((2, code.max_length, 2), np.int16)
    lone[0, 0, 0] = lone[1, -1, 1] = 1
    words = code.symbols[np.array([code.lengths.argmax(), code.lengths.argmin(), -1])]
    matched = quantise(arithmetic, 2 * np.concatenate([words, -words]))
    return np.concatenate([constant, lone, matched])


def tied_windows(arithmetic: Arithmetic, count: int, rng: np.random.Generator) -> Samples:
    """Sums and differences of two words of one length, which score exactly alike."""
    code = arithmetic.code
    windows = np.empty((count, code.max_length), np.complex128)
    for place in range(count):
        first = rng.integers(len(code))
        second = rng.choice(np.flatnonzero(code.lengths == code.lengths[first]))
        windows[place] = code.turns[first] + (-1) ** place * code.turns[second]
    return quantise(arithmetic, windows * (arithmetic.sample.highest // 2 / arithmetic.full_scale))


def random_samples(arithmetic: Arithmetic, count: int, rng: np.random.Generator) -> np.ndarray:
    sample = arithmetic.sample
    return rng.integers(sample.lowest, sample.highest, (count, 2), np.int16, endpoint=True)
