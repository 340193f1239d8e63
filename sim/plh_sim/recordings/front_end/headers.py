"""A code's whole headers, preamble and word, and how well each fits a window."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plh.codes.codebook import Codebook
from plh.codes.phases import symbols
from plh.errors import PlhError, brief
from plh_sim.recordings.files.samples import Block
from plh_sim.recordings.front_end.evidence import SURE, evidence, likelihood

SHORTEST_HEADER = 16

_FREQUENCY_MEMORY = 0.8
_JUMPS = np.array([0, -0.4, 0.4, -0.8, 0.8])
"""Changes of frequency that each sighting tries, in cycles over the longest header."""
_JUMP_PRICE = 6.0
_TINY = np.finfo(np.float32).tiny


@dataclass(frozen=True, slots=True)
class Carrier:
    inverted: bool
    frequency: float
    """In cycles per symbol, as it appears in the recording."""
    weight: float = 0.0
    """How much is known of the frequency: its inverse variance, on an arbitrary scale."""


@dataclass(frozen=True, slots=True)
class Sighting:
    """The word that fits best at one place. It steers the search; a decoder gives the id."""

    start: int
    end: int
    index: int
    carrier: Carrier
    """What is known of the carrier once this header is counted."""
    fit: float
    evidence: float
    """In nats, less the price of trying every word."""
    wiped: Block
    """r conj(c) over the header."""


def search_obstacle(code: Codebook) -> str | None:
    """Why this code's frames cannot be told from payload, and the cure; None if they can."""
    needed, other_cure = SHORTEST_HEADER, ""
    if all(word.payload_symbols is None for word in code.words):
        # No header vouches for the next, so each must be beyond doubt alone.
        needed = int((SURE + np.log(len(code))) / evidence(1.0, 1)) + 1
        other_cure = ', or give each word its "payload_symbols"'
    shortest = int(code.lengths.min()) + len(code.preamble)
    if shortest >= needed:
        return None
    return (
        f"code {brief(code.name)} has a header of {shortest} symbols, which payload can imitate; "
        f'add a "preamble" that brings it to {needed} or more'
        + (other_cure if shortest >= SHORTEST_HEADER else "")
    )


class Headers:
    def __init__(self, code: Codebook) -> None:
        if obstacle := search_obstacle(code):
            raise PlhError(obstacle)
        self.code = code
        self.lengths = code.lengths + len(code.preamble)
        self.span = int(self.lengths.max())
        preambles = np.tile(symbols(code.preamble), (len(code), 1))
        self.matched = np.hstack([preambles, code.symbols]).conj().astype(np.complex64)
        """A row of conj(c) for each word, zero past its end."""
        self.columns = self.matched.T.copy()
        """The same, laid out as a product with a few windows wants it."""
        self.frame_lengths = [
            None if word.payload_symbols is None else int(length) + word.payload_symbols
            for word, length in zip(code.words, self.lengths, strict=True)
        ]
        self.price = float(np.log(len(code)))
        self._last = self.lengths - 1
        self._sizes = self.lengths.astype(np.float32)
        self._jumps = _JUMPS / self.span
        self._jump_turns = turns(self._jumps, self.span)
        self._jump_prices = np.where(_JUMPS, _JUMP_PRICE, 0).astype(np.float32)[:, None]

    def fits(
        self, windows: Block, powers: NDArray[np.float32] | None = None
    ) -> NDArray[np.float32]:
        """Every word's fit to upright windows, from its |S|² if that is already known."""
        if powers is None:
            powers = np.abs(windows @ self.columns) ** 2
        energies = (np.abs(windows) ** 2).cumsum(axis=-1).take(self._last, axis=-1)
        return powers / (energies * self._sizes + np.float32(1e-30))

    def best(self, fits: NDArray[np.float32]) -> NDArray[np.intp]:
        return likelihood(fits, self._sizes).argmax(axis=-1)

    def sight(self, start: int, window: Block, carrier: Carrier) -> Sighting:
        """Half a turn over a header makes another word fit, so the frequency is checked too."""
        straight = upright(window, carrier.inverted, carrier.frequency)
        turned = straight * self._jump_turns
        fits = self.fits(straight, np.abs(turned @ self.columns) ** 2)
        scores = likelihood(fits, self._sizes) - self._jump_prices
        jump, index = divmod(int(scores.argmax()), len(self.code))
        length, fit = int(self.lengths[index]), float(fits[jump, index])
        wiped = turned[jump, :length] * self.matched[index, :length]
        weight = length**3 * fit / max(1 - fit, 0.01)
        total = weight + (0.0 if jump else _FREQUENCY_MEMORY * carrier.weight)
        step = float(residual_frequency(wiped)) * weight / total if weight else 0.0
        step += float(self._jumps[jump])
        frequency = carrier.frequency + (-step if carrier.inverted else step)
        return Sighting(
            start=start,
            end=start + length,
            index=index,
            carrier=Carrier(carrier.inverted, frequency, total),
            fit=fit,
            evidence=float(evidence(fit, length)) - self.price - (_JUMP_PRICE if jump else 0),
            wiped=wiped,
        )


def upright(windows: Block, inverted: ArrayLike, frequency: ArrayLike) -> Block:
    """Windows with the offset and the inversion undone, scaled so that no square overflows."""
    straight = windows / np.maximum(np.abs(windows).max(axis=-1, keepdims=True), _TINY)
    straight *= turns(frequency, windows.shape[-1])
    return np.conjugate(straight, out=straight, where=np.asarray(inverted)[..., None])


def turns(frequencies: ArrayLike, length: int) -> Block:
    """For each frequency, the row of factors that undoes it."""
    angles = np.multiply.outer(frequencies, _ramp(length)).astype(np.float32)
    factors = np.empty(angles.shape, np.complex64)
    factors.real, factors.imag = np.cos(angles), np.sin(angles)  # far quicker than a complex exp
    return factors


def residual_frequency(wiped: Block) -> NDArray[np.floating]:
    """The slope of the phase of r conj(c) in cycles per symbol, if it is well under 1 / L."""
    sums = wiped @ _slope_basis(wiped.shape[-1])
    total, moment = sums[..., 0], sums[..., 1]
    return (moment * total.conj()).imag / (np.abs(total) ** 2 + 1e-30)


@cache
def _ramp(length: int) -> NDArray[np.floating]:
    return -2 * np.pi * np.arange(length)


@cache
def _slope_basis(length: int) -> Block:
    centred = np.arange(length) - (length - 1) / 2
    slope = centred / (2 * np.pi * np.mean(centred**2))
    return np.column_stack([np.ones(length), slope]).astype(np.complex64)
