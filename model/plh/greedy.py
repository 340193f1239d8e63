"""The paper's construction: a linear code grown one generator column at a time."""

import numpy as np
from numpy.typing import NDArray


def greedy_words(message_bits: int, length: int) -> NDArray[np.uint8]:
    """The 2^message_bits words as rows of bits. Every prefix of the code is itself greedy.

    Each new column leaves the fewest nonzero words at the least noncoherent distance, then at
    the next. Among equals the lowest column wins. No column repeats until all are used.
    """
    messages = np.arange(1 << message_bits)
    parity = (np.bitwise_count(messages[:, None] & messages) & 1).astype(np.uint8)
    weights = np.zeros(len(messages) - 1, np.int64)
    unused: list[int] = []
    columns = []
    for size in range(1, length + 1):
        unused = unused or messages.tolist()
        grown = weights + parity[unused, 1:]
        distances = np.sort(np.minimum(grown, size - grown), axis=1).tolist()
        choice = distances.index(max(distances))
        weights = grown[choice]
        columns.append(unused.pop(choice))
    return parity[:, columns]


def noncoherent_distance(words: NDArray[np.uint8]) -> int:
    """min(w, V - w) over the weights w of a linear code's nonzero words."""
    weights = words[1:].sum(axis=1, dtype=np.int64)
    return int(np.minimum(weights, words.shape[1] - weights).min())
