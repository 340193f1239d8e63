"""The paper's design: a greedy linear code, with each word cut to the length that a bound asks."""

import math
import warnings
from typing import Literal

import numpy as np
from scipy.special import erfcinv

from plh.codes.codebook import MAX_ALPHA, Codebook
from plh.codes.greedy import grow_bpsk, grow_qpsk
from plh.codes.phases import phases_from_bits
from plh.design.modes import System
from plh.design.pairwise import pairwise_errors
from plh.errors import PlhError, brief

Modulation = Literal["bpsk", "qpsk"]

_ALPHAS = np.arange(0, 10 * MAX_ALPHA + 1) / 10


def message_bits(system: System) -> int:
    """The paper's K."""
    return (len(system.modes) - 1).bit_length()


def distance_needed(
    bits: int, esn0_db: float, target: float, modulation: Modulation = "bpsk"
) -> int:
    """The least d with (2^K - 1) erfc(sqrt(B d Es/N0)) / 2 at or under the target."""
    energy = 10 ** (esn0_db / 10) * (1 if modulation == "bpsk" else 0.5)
    return math.ceil(erfcinv(2 * target / (2**bits - 1)) ** 2 / energy)


def greedy_code(
    system: System, modulation: Modulation = "bpsk", alpha: float | None = None
) -> Codebook:
    """The bound covers words of one length only, so verify the result.

    Unless it is given, α is the one with the least estimated CER for the worst mode.
    """
    if modulation not in ("bpsk", "qpsk"):
        raise PlhError(f"unknown modulation {brief(modulation)}; give bpsk or qpsk")
    bits = message_bits(system)
    needs = [
        distance_needed(bits, system.esn0_db(mode), system.target, modulation)
        for mode in system.modes
    ]
    growing = (grow_bpsk if modulation == "bpsk" else grow_qpsk)(bits)
    columns: list[np.ndarray] = []
    distances = [0]
    while distances[-1] < max(needs):
        # One symbol adds at most half a bit of distance on average in BPSK, and one in QPSK.
        hopeless = max(needs) > system.max_length * (0.5 if modulation == "bpsk" else 1)
        if hopeless or len(columns) == system.max_length:
            weakest = system.modes[needs.index(max(needs))]
            raise system.unreachable(weakest, f"the bound asks for a distance of {max(needs)}")
        column, distance = next(growing)
        columns.append(column)
        distances.append(distance)

    lengths = np.searchsorted(distances, needs)
    rows = np.stack(columns, axis=1)
    runs = ["".join(map(str, row[:length])) for row, length in zip(rows, lengths, strict=False)]
    phases = [phases_from_bits(run) for run in runs] if modulation == "bpsk" else runs
    return system.codebook(phases, _best_alpha(system, phases) if alpha is None else alpha)


def _best_alpha(system: System, phases: list[str]) -> float:
    with warnings.catch_warnings(action="ignore"):  # the finished code gives the same warnings
        code = system.codebook(phases, alpha=0)
    worst = np.zeros(len(_ALPHAS))
    for place, (mode, word) in enumerate(zip(system.modes, code.words, strict=True)):
        correlations = np.abs(code.turns @ code.turns[place].conj()).round(6)
        rivals = np.delete(code.lengths + 1j * correlations, place)
        kinds, counts = np.unique(rivals, return_counts=True)
        errors = pairwise_errors(system, mode)
        chances = errors.chance(_ALPHAS[:, None], word.length, kinds.real, kinds.imag)
        worst = np.maximum(worst, chances @ counts)
    # Where α makes no difference, as in a code of one length, the paper's value stays.
    ties = _ALPHAS[worst <= 1.001 * worst.min()]
    return float(ties[np.abs(ties - Codebook.alpha).argmin()])
