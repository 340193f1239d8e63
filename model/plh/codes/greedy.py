"""The paper's construction: a linear code grown one generator column at a time.

Each column adds one bit to every word. The column chosen is the one that leaves the fewest words
at the minimum noncoherent distance. A tie goes to the column with the fewest words at the next
distance up, and so on, and finally to the lowest column number. A column is used a second time only
after every column has been used.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

Signs = NDArray[np.float32]
Symbols = NDArray[np.uint8]

_GRAY = np.array([[0, 3], [1, 2]], np.uint8)
_QPSK_LEVELS = 3
"""Quarter turns are weighed over every pair of words, so only the nearest distances count."""


def greedy_words(message_bits: int, length: int) -> Symbols:
    """The 2^message_bits words as rows of bits. Every prefix of the code is itself greedy."""
    return np.stack([bits for bits, _ in islice(grow_bpsk(message_bits), length)], axis=1)


def grow_bpsk(message_bits: int) -> Iterator[tuple[Symbols, int]]:
    """Each word's next bit and the distance reached, min(w, V - w), without end."""
    code = _Generator(message_bits)
    while True:
        signs = code.append(code.best_for_half_turns()[0])
        yield (signs < 0).astype(np.uint8), (code.size - code.peak) // 2


def grow_qpsk(message_bits: int) -> Iterator[tuple[Symbols, int]]:
    """Each word's next Gray-mapped phase, and the distance in bits over all four phase turns."""
    code = _Generator(message_bits)
    # Twice the imaginary part of each pair's correlation. The code's sums give the real part.
    crossed = np.zeros((1 << message_bits,) * 2, np.float32)
    while True:
        i = code.append(code.best_for_half_turns()[0])
        q = code.append(_best_partner(code, i, crossed))
        step = np.outer(q, i) - np.outer(i, q)
        # A small code's columns come round in the same pairs, so their order must be free.
        if _crowding(crossed - step) < _crowding(crossed + step):
            i, q, step = q, i, -step
        crossed += step
        peak = max(code.peak, int(crossed.max()))
        yield _GRAY[1 * (i < 0), 1 * (q < 0)], (code.size - peak) // 2


class _Generator:
    def __init__(self, message_bits: int) -> None:
        messages = np.arange(1 << message_bits, dtype=np.uint16)
        parity = np.bitwise_count(messages[:, None] & messages) & 1
        self.signs: Signs = 1 - 2 * parity.astype(np.float32)
        """A row for each possible column, with the sign that it gives each word."""
        self.unused = np.arange(len(messages))
        self.size = 0
        self._sums = np.zeros(len(messages) - 1, np.float32)

    @property
    def peak(self) -> int:
        """The largest correlation of a nonzero word with the zero word."""
        return int(np.abs(self._sums).max())

    def append(self, column: int) -> Signs:
        self._sums += self.signs[column, 1:]
        self.size += 1
        rest = self.unused[self.unused != column]
        self.unused = rest if len(rest) else np.arange(len(self.signs))
        return self.signs[column]

    def words_at(self, level: int, columns: NDArray[np.int64]) -> NDArray[np.int64]:
        """For each column, the words that it would leave at this correlation."""
        near = np.flatnonzero(np.abs(np.abs(self._sums) - level) == 1)
        grown = self._sums[near] + self.signs[np.ix_(columns, near + 1)]
        return np.count_nonzero(np.abs(grown) == level, axis=1)

    def best_for_half_turns(self) -> NDArray[np.int64]:
        columns = self.unused
        for level in range(self.peak + 1, -1, -2):
            counts = self.words_at(level, columns)
            columns = columns[counts == counts.min()]
        return columns


def _best_partner(code: _Generator, i: Signs, crossed: Signs) -> int:
    """The column for Q, given the signs of I. Pairs of words are counted once each."""
    columns = code.unused
    top = max(code.peak + 1, int(crossed.max()) + 2)
    # Where e = I Q, a pair's crossed sum moves by I_u I_v (e_u - e_v).
    step = 2 * np.outer(i, i)
    for level in range(top, max(top - 2 * _QPSK_LEVELS, -1), -2):
        change = (np.abs(crossed + step) == level).astype(np.float32) - (np.abs(crossed) == level)
        positive = (code.signs[columns] * i + 1) / 2
        counts = np.sum((positive @ change) * (1 - positive), axis=1, dtype=float)
        counts += code.words_at(level, columns) * (len(i) // 2)
        columns = columns[counts == counts.min()]
    return int(columns[0])


def _crowding(crossed: Signs) -> tuple[float, int]:
    peak = crossed.max()
    return float(peak), int(np.count_nonzero(crossed == peak))
