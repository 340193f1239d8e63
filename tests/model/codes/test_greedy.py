from itertools import islice

import numpy as np
import pytest

from plh.codes.greedy import greedy_words, grow_bpsk, grow_qpsk


def noncoherent_distance(words):
    weights = words[1:].sum(axis=1, dtype=int)
    return np.minimum(weights, words.shape[1] - weights).min()


def distance_of(phases):
    """Half the least squared distance between two words, in bits, over all four phase turns."""
    symbols = 1j ** phases.astype(int)
    products = symbols @ symbols.conj().T
    np.fill_diagonal(products, 0)
    return round(phases.shape[1] - max(np.abs(products.real).max(), np.abs(products.imag).max()))


def test_the_distances_of_the_bound_are_reached_before_the_papers_lengths():
    distances = [distance for _, distance in islice(grow_bpsk(6), 64)]
    assert [distances.index(wanted) + 1 for wanted in (26, 21, 13, 5)] == [57, 48, 33, 16]


def test_the_code_is_linear():
    words = greedy_words(5, 20)
    for first, second in ((3, 9), (17, 30), (1, 2)):
        np.testing.assert_array_equal(words[first] ^ words[second], words[first ^ second])


@pytest.mark.parametrize("bits", [1, 2, 4, 6])
def test_no_column_repeats_until_all_are_used(bits):
    size = 1 << bits
    columns = greedy_words(bits, 2 * size).T
    assert len(np.unique(columns[:size], axis=0)) == len(np.unique(columns[size:], axis=0)) == size


def test_each_column_raises_the_distance_as_far_as_any_unused_one_could():
    words = greedy_words(4, 16)
    for length in range(1, 16):
        tried = [np.column_stack([words[:, :length], column]) for column in words.T[length:]]
        assert noncoherent_distance(tried[0]) == max(map(noncoherent_distance, tried))


@pytest.mark.parametrize("bits", [1, 2, 3, 5, 6])
def test_the_distance_reported_is_that_of_the_words(bits):
    for grow, to_phases, per_bit in ((grow_bpsk, 2, 2), (grow_qpsk, 1, 1)):
        columns, distances = zip(*islice(grow(bits), 40), strict=True)
        words = np.stack(columns, axis=1) * to_phases
        found = [distance_of(words[:, :length]) // per_bit for length in range(1, 41)]
        assert found == list(distances)
        assert distances[-1] >= 14
