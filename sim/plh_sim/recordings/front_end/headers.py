"""A code's whole headers, preamble and word, and how well each fits a window."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plh.codes.codebook import Codebook
from plh.codes.layout import layouts
from plh.codes.phases import symbols
from plh.errors import PlhError, brief
from plh_sim.pulse import phasors
from plh_sim.recordings.files.samples import Block
from plh_sim.recordings.front_end.significance import LOCK_THRESHOLD, likelihood, significance

SHORTEST_HEADER = 16

_FREQUENCY_MEMORY = 0.8
JUMPS = 0.4 * np.array(sorted(range(-7, 8), key=abs))
"""Changes of frequency that each detection tries, in cycles over the longest header. 0 is first."""
JUMP_PENALTY = 6.0
_SCAN_STEP = 0.35
"""Between the frequencies of a scan, in cycles over the longest header."""
_TINY = np.finfo(np.float32).tiny


@dataclass(frozen=True, slots=True)
class Carrier:
    inverted: bool
    frequency: float
    """In cycles per symbol, as it appears in the recording."""
    weight: float = 0.0
    """How much is known of the frequency: its inverse variance, on an arbitrary scale."""
    ambiguous: bool = False
    """Nothing has ruled out the mirror image."""

    def mirror_image(self) -> "Carrier":
        """The other sense, half a cycle a symbol away. π/2-BPSK looks the same on both."""
        return replace(self, inverted=not self.inverted, frequency=self.frequency + 0.5)


@dataclass(frozen=True, slots=True)
class Detection:
    """The word that fits best at one place. It steers the search; a decoder gives the id."""

    start: int
    end: int
    index: int
    carrier: Carrier
    """What is known of the carrier once this header is counted."""
    fit: float
    significance: float
    """In nats, less the penalty of trying every word."""
    products: Block
    """r conj(c) over the header."""


def search_obstacle(code: Codebook) -> str | None:
    """Why this code's frames cannot be told from payload, and the cure; None if they can."""
    needed, other_cure = SHORTEST_HEADER, ""
    if all(word.payload_symbols is None for word in code.words):
        # No frame length predicts the next header, so each must reach the lock threshold alone.
        needed = int((LOCK_THRESHOLD + np.log(len(code))) / significance(1.0, 1)) + 1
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
        self.layouts = layouts(code)
        self.frame_lengths = [layout.frame_symbols for layout in self.layouts]
        self.penalty = float(np.log(len(code)))
        """What trying every word takes from a significance."""
        self._last = self.lengths - 1
        self._sizes = self.lengths.astype(np.float32)
        self._jumps = JUMPS / self.span
        self._jump_turns = turns(self._jumps, self.span)
        self._jump_penalties = np.array([[0], [JUMP_PENALTY]], np.float32)

    def fits(
        self, windows: Block, powers: NDArray[np.float32] | None = None
    ) -> NDArray[np.float32]:
        """Every word's fit to derotated windows, from its |S|² if that is already known."""
        if powers is None:
            powers = np.abs(windows @ self.columns) ** 2
        energies = (np.abs(windows) ** 2).cumsum(axis=-1).take(self._last, axis=-1)
        return powers / (energies * self._sizes + np.float32(1e-30))

    def best(self, fits: NDArray[np.float32]) -> NDArray[np.intp]:
        return likelihood(fits, self._sizes).argmax(axis=-1)

    def detect(self, start: int, window: Block, carrier: Carrier) -> Detection:
        """Half a turn over a header makes another word fit, so the frequency is checked too."""
        derotated = derotate(window, carrier.inverted, carrier.frequency)
        turned = derotated * self._jump_turns
        sums = np.abs(turned @ self.columns)
        fits = self.fits(derotated, np.array([sums[0], sums.max(axis=0)]) ** 2)
        scores = likelihood(fits, self._sizes) - self._jump_penalties
        has_jumped, index = divmod(int(scores.argmax()), len(self.code))
        jump = int(sums[:, index].argmax()) if has_jumped else 0
        length, fit = int(self.lengths[index]), float(fits[has_jumped, index])
        products = turned[jump, :length] * self.matched[index, :length]
        weight = length**3 * fit / max(1 - fit, 0.01)
        total = weight + (0.0 if jump else _FREQUENCY_MEMORY * carrier.weight)
        step = float(phase_slope(products)) * weight / total if weight else 0.0
        step += float(self._jumps[jump])
        frequency = carrier.frequency + (-step if carrier.inverted else step)
        return Detection(
            start=start,
            end=start + length,
            index=index,
            carrier=Carrier(carrier.inverted, frequency, total, carrier.ambiguous),
            fit=fit,
            significance=float(significance(fit, length))
            - self.penalty
            - (JUMP_PENALTY if jump else 0),
            products=products,
        )

    def rescan(self, header: Detection, window: Block, cycles: float) -> Detection:
        """The header again, unless a frequency within this many cycles a header fits far better.

        An offset near 1/64 or 1/32 cycle a symbol turns each of the standard's words into a fair
        likeness of another. Only the true frequency gives the true word a better fit.
        """
        carrier, steps = header.carrier, int(cycles / _SCAN_STEP)
        offsets = np.arange(-steps, steps + 1) * _SCAN_STEP / self.span
        offsets = offsets[np.abs(offsets) < 0.3]  # short of the mirror image
        derotated = derotate(window, carrier.inverted, carrier.frequency)
        powers = np.abs((derotated * turns(offsets, self.span)) @ self.columns) ** 2
        word = self.best(self.fits(derotated, powers.max(axis=0)))
        offset = float(offsets[powers[:, word].argmax()])
        frequency = carrier.frequency + (-offset if carrier.inverted else offset)
        rival = self.detect(header.start, window, replace(carrier, frequency=frequency, weight=0.0))
        significance = rival.significance - JUMP_PENALTY
        return (
            replace(rival, significance=significance)
            if significance > header.significance
            else header
        )


def derotate(windows: Block, inverted: ArrayLike, frequency: ArrayLike) -> Block:
    """Windows with the offset and the inversion undone, scaled so that no square overflows."""
    derotated = windows * (1 / np.abs(windows).max(axis=-1, keepdims=True, initial=_TINY))
    make_turns = _latest_turns if isinstance(frequency, float) else turns
    derotated *= make_turns(frequency, windows.shape[-1])
    if inverted is False:
        return derotated
    return np.conjugate(derotated, out=derotated, where=np.asarray(inverted)[..., None])


def turns(frequencies: ArrayLike, length: int) -> Block:
    """For each frequency, the row of factors that undoes it."""
    return phasors(np.multiply.outer(frequencies, _ramp(length)))


_latest_turns: Callable[..., Block] = lru_cache(maxsize=1)(turns)
"""For speed: the tracker looks back from a header and then ahead, at the same frequency."""


def phase_slope(products: Block) -> NDArray[np.floating]:
    """The slope of the phase of r conj(c) in cycles per symbol, if it is well under 1 / L."""
    sums = products @ _slope_basis(products.shape[-1])
    total, moment = sums[..., 0], sums[..., 1]
    return (moment * total.conj()).imag / (np.abs(total) ** 2 + 1e-30)


def wrapped(frequency: float, near: float = 0.0) -> float:
    """Symbols show a frequency only up to whole cycles. This is the one nearest to `near`."""
    return frequency - round(frequency - near)


@cache
def _ramp(length: int) -> NDArray[np.floating]:
    return -np.arange(length, dtype=np.float64)


@cache
def _slope_basis(length: int) -> Block:
    centred = np.arange(length) - (length - 1) / 2
    slope = centred / (2 * np.pi * np.mean(centred**2))
    return np.column_stack([np.ones(length), slope]).astype(np.complex64)
