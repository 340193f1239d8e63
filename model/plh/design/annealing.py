"""Annealing the bits and lengths of π/2-BPSK words at one α.

A mode's load is its union bound on the CER, divided by the CER that it is allowed. The energy to
minimise is the total length plus a penalty for each load above 1. Each penalty has a multiplier,
which rises while that load is above 1 and falls while it is not.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from plh.design.pairwise import Floats, PairwiseErrors

Signs = NDArray[np.float32]

SIGNS = np.array([1, -1], np.float32)

_BLOCK_BITS = 9
"""A move weighs every setting of this many of one word's bits."""
_PATTERNS = SIGNS[np.arange(1 << _BLOCK_BITS) >> np.arange(_BLOCK_BITS)[:, None] & 1]
_FIRST_MULTIPLIER, _MULTIPLIER_RANGE = 4.0, (0.5, 1000.0)
_RISE, _FALL = 1.05, 0.998


@dataclass(frozen=True)
class Draft:
    """Words as rows of +1 and -1, with 0 past each one's end. The weakest mode comes first."""

    signs: Signs
    alpha: float
    loads: Floats
    """Each mode's union bound over its allowance."""

    @property
    def lengths(self) -> NDArray[np.int64]:
        return np.count_nonzero(self.signs, axis=1)

    @property
    def rank(self) -> tuple[float, int, float]:
        """Least for the best draft: one that meets the target, is short, and has most in hand."""
        excess = float(np.log(np.maximum(self.loads, 1)).sum())
        return excess, int(self.lengths.sum()), float(self.loads.max())


@dataclass(frozen=True)
class _Pairings:
    """A row for each other word and a column for each correlation with it."""

    incoming: Floats
    """The load that the other word puts on this mode."""
    outgoing: Floats
    """The load that this word puts on the other mode."""


class Annealer:
    """Lengths never rise from one mode to the next, which keeps the core small."""

    def __init__(
        self,
        modes: Sequence[PairwiseErrors],
        allowances: Floats,
        signs: Signs,
        alpha: float,
        rng: np.random.Generator,
    ) -> None:
        @lru_cache(maxsize=(1 << 26) // max(signs.shape[1], 256))
        def load(mode: int, length: int, rival_length: int) -> Floats:
            correlations = np.arange(min(length, rival_length) + 1)
            loads = np.zeros(max(length, rival_length) + 1)
            loads[correlations] = modes[mode].by_correlation(alpha, length, rival_length)
            loads /= allowances[mode]
            # No word may begin another, however seldom payload would complete it.
            loads[correlations[-1]] = max(loads[correlations[-1]], 2.0)
            return loads

        self._load, self._alpha, self._rng = load, alpha, rng
        self._signs = signs.copy()
        self._lengths: list[int] = np.count_nonzero(signs, axis=1).tolist()
        self._rows = np.arange(len(modes))
        self._multipliers = np.full(len(modes), _FIRST_MULTIPLIER)
        self._loads = np.zeros((len(modes), len(modes)))
        for mode, length in enumerate(self._lengths):
            self._store(mode, signs[mode, :length], self._pairings(mode, length))
        self.best = self._draft()

    def sweep(self, temperature: float) -> None:
        """One move for each word."""
        for mode in self._rng.permutation(self._rows).tolist():
            self._move(mode, temperature)
        draft = self._draft()
        self.best = min(self.best, draft, key=lambda one: one.rank)
        self._multipliers = np.clip(
            self._multipliers * np.where(draft.loads > 1, _RISE, _FALL), *_MULTIPLIER_RANGE
        )

    def _draft(self) -> Draft:
        return Draft(self._signs.copy(), self._alpha, self._loads.sum(axis=1))

    def _move(self, mode: int, temperature: float) -> None:
        length = self._lengths[mode]
        most = self._lengths[mode - 1] if mode else self._signs.shape[1]
        least = self._lengths[mode + 1] if mode + 1 < len(self._lengths) else 2
        self._loads[:, mode] = 0
        proposals = []
        for size in (length, length + (1 if self._rng.random() < 0.5 else -1)):
            if least <= size <= most:
                pairings = self._pairings(mode, size)
                proposals.append((*self._propose(mode, size, pairings, temperature), pairings))
        self._store(mode, *min(proposals, key=lambda proposal: proposal[0])[1:])

    def _propose(
        self, mode: int, length: int, pairings: _Pairings, temperature: float
    ) -> tuple[float, Signs]:
        """A word of this length, drawn by its energy from all the settings of a block of bits."""
        word = self._signs[mode, :length].copy()
        count = min(_BLOCK_BITS, length - 1)
        # The last bit is always in the block, since a word that grows has none yet.
        block = np.append(self._rng.permutation(length - 1)[: count - 1], length - 1)
        word[block] = 0
        patterns = _PATTERNS[:count, : 1 << count]
        correlations = self._signs[:, block] @ patterns
        correlations += (self._signs[:, :length] @ word)[:, None]
        places = np.abs(correlations).astype(np.intp)
        places += self._rows[:, None] * (length + 1)

        # One look-up gives both the load on this mode and the penalties of the others.
        costs = pairings.incoming.astype(np.complex64)
        others = self._loads.sum(axis=1, keepdims=True) + pairings.outgoing
        costs.imag = self._multipliers[:, None] * _penalty(others)
        costs[mode] = 0
        totals = costs.take(places, mode="wrap").sum(axis=0)
        energies = (
            length + totals.imag + self._multipliers[mode] * _penalty(totals.real.astype(float))
        )
        energies += temperature * np.log(self._rng.standard_exponential(len(energies)))
        choice = energies.argmin()
        word[block] = patterns[:, choice]
        return energies[choice], word

    def _pairings(self, mode: int, length: int) -> _Pairings:
        load, lengths, end = self._load, self._lengths, length + 1
        return _Pairings(
            np.array([load(mode, length, rival)[:end] for rival in lengths]),
            np.array([load(other, own, length)[:end] for other, own in enumerate(lengths)]),
        )

    def _store(self, mode: int, word: Signs, pairings: _Pairings) -> None:
        self._lengths[mode] = len(word)
        self._signs[mode] = 0
        self._signs[mode, : len(word)] = word
        correlations = np.abs(self._signs[:, : len(word)] @ word).astype(np.intp)
        self._loads[mode] = pairings.incoming[self._rows, correlations]
        self._loads[:, mode] = pairings.outgoing[self._rows, correlations]
        self._loads[mode, mode] = 0


def _penalty(loads: Floats) -> Floats:
    """ln(load) above 1, with a rounded knee that rewards a little slack."""
    cubes = loads * loads * loads
    return np.log1p(cubes * cubes) / 6
