"""Finds the words whose sums one Hadamard transform gives, and says when each sum leaves it.

After the prefix that all words share, each word has a *tail*. Cut the tails into pairs of symbols.
Tails that differ only by a Walsh function of the pair's number, and by their sign, form a *coset*
of a first-order Reed-Muller code. One *pass* takes the coset's *leader* off the stored window,
and transforms what is left. The 256 headers of DVB-S2X are four such cosets.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from plh.codes.codebook import Codebook
from plh.codes.phases import digits
from plh_hdl.stages.packing import FIXED_AREA, common_prefix

NO_SYMBOL = 4
"""In place of a digit, past a word's end."""

_AREA = 12
"""Roughly, in lanes."""
_PREFIXES_TRIED = 8
"""A tail may begin with some symbols that all words share, so shorter prefixes are tried too."""


@dataclass(frozen=True, eq=False)
class Cosets:
    prefix: NDArray[np.int64]
    """The digits that all words begin with."""
    leaders: NDArray[np.int64]
    """A row of digits for each pass. Its length, the span, is a power of two."""
    slots: NDArray[np.int64]
    """For each word: span · pass + 2 · Walsh index, plus 1 if its tail is negated."""
    earliest_word: int
    """The least steps from one window's last sum to the next window's first."""

    @property
    def span(self) -> int:
        return self.leaders.shape[1]

    @property
    def distances(self) -> list[int]:
        """For each butterfly, the steps between its two inputs. A complex value takes two steps."""
        return [self.span >> stage for stage in range(1, self.span.bit_length() - 1)]

    @property
    def first_pair(self) -> int:
        """The step in which the first butterfly sees the first pair's sum."""
        return len(self.prefix) + 4

    @property
    def first_slot(self) -> int:
        """The step that gives the sum of slot 0."""
        return self.first_pair + sum(distance + 1 for distance in self.distances) + 2

    @property
    def last_read(self) -> int:
        return self.first_slot + int(self.slots.max())

    @property
    def steps(self) -> int:
        return self.last_read + 1 + max(0, self.earliest_word - self.first_slot)

    @cached_property
    def order(self) -> list[int]:
        """The words as they leave. A word's place here is its rank."""
        return np.argsort(self.slots).tolist()

    @property
    def priorities(self) -> NDArray[np.int64]:
        """By rank. The word's index, inverted, is usually the rank's own bits in another order."""
        return (1 << (len(self.slots) - 1).bit_length()) - 1 - np.array(self.order)

    @property
    def cost(self) -> float:
        """Area times time, as for a packing."""
        return (FIXED_AREA + _AREA) * self.steps


def find_cosets(code: Codebook, earliest_word: int) -> Cosets:
    """The quickest split of the code. Without any structure, each word is a coset of its own."""
    words = np.full((len(code), code.max_length), NO_SYMBOL, np.int8)
    for row, word in zip(words, code.words, strict=True):
        row[: word.length] = digits(word.phases)
    longest = common_prefix(code)
    prefixes = sorted({0, *range(max(0, longest - _PREFIXES_TRIED), longest + 1)})
    return min((_split(words, prefix, earliest_word) for prefix in prefixes), key=lambda c: c.steps)


def _split(words: NDArray[np.int8], prefix: int, earliest_word: int) -> Cosets:
    length = words.shape[1] - prefix
    span = max(4, 1 << (length - 1).bit_length())
    tails = np.pad(words[:, prefix:], ((0, 0), (0, span - length)), constant_values=NO_SYMBOL)

    # A leader has no minus sign at place 0, 2, 4, 8, ..., and those places fix the slot.
    slots = np.zeros(len(words), np.int64)
    places = np.arange(span)
    for place in (0, *(1 << bit for bit in range(1, span.bit_length() - 1))):
        negative = tails[:, place] >> 1 == 1
        tails[negative[:, None] & (places & place == place) & (tails != NO_SYMBOL)] ^= 2
        slots += negative * (place or 1)

    passes: dict[bytes, int] = {}
    slots += span * np.array([passes.setdefault(tail.tobytes(), len(passes)) for tail in tails])
    leaders = np.array([np.frombuffer(leader, np.int8) for leader in passes], np.int64)
    return Cosets(words[0, :prefix].astype(np.int64), leaders, slots, earliest_word)
