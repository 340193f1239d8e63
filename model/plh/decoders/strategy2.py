"""Strategy 2, which credits each word with the energy that follows it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plh.codes.builtin import CodeSource, load_code
from plh.codes.constellations import Constellation, constellation_points
from plh.decoders.decisions import Decisions, as_windows, decide, with_amplitude
from plh.errors import PlhError, require_number, require_type

DEFAULT_BETA = 0.2
MAX_BETA = 10.0
WEIGHT_CAP = 0.3
"""Without a cap on β/N0, a strong signal's energy makes the shortest words always win."""
LEAST_BLOCK = 8192
"""With fewer symbols the moments are too noisy near the lowest thresholds."""
_LEAST_SHARE = 1e-6


@dataclass(frozen=True)
class Powers:
    """A² and N0, in the units of the windows: one value, or one for each window."""

    signal: float | NDArray[np.float64]
    noise: float | NDArray[np.float64]

    def __post_init__(self) -> None:
        for what, value in (("signal", self.signal), ("noise", self.noise)):
            power = np.asarray(value)
            if power.dtype.kind not in "iuf" or not np.all(np.isfinite(power) & (power > 0)):
                raise PlhError(f"the {what} power is not a positive number; give one above 0")


def estimate_powers(block: ArrayLike, constellation: Constellation = "QPSK") -> Powers:
    """Powers from the second and fourth moments of received symbols, or of each row of them.

    The default serves every PSK. It counts part of an APSK signal as noise, so name the block's
    constellation when the header of its frame has been decoded.
    """
    symbols = np.atleast_1d(block)
    if symbols.dtype.kind != "c" or symbols.shape[-1] < LEAST_BLOCK:
        raise PlhError(
            f"the block is {symbols.dtype} of shape {symbols.shape}; "
            f"give at least {LEAST_BLOCK} complex symbols to estimate the noise from"
        )
    energies = np.square(np.abs(symbols), dtype=float)
    second = energies.mean(axis=-1)
    if not np.all(np.isfinite(second) & (second > 0)):
        raise PlhError("the block is silent or holds NaN; give one with a signal in it")
    energies /= second[..., None]
    kurtosis = np.einsum("...k,...k", energies, energies) / energies.shape[-1]
    # Noise has a kurtosis of 2, and the signal pulls it down by the square of its share.
    pull = 2 - np.mean(np.abs(constellation_points(constellation)) ** 4)
    if abs(pull) < 0.1:
        raise PlhError("the constellation's moments are those of noise; give known powers instead")
    share = np.clip(np.sqrt(np.maximum((2 - kurtosis) / pull, 0)), _LEAST_SHARE, 1 - _LEAST_SHARE)
    return Powers(second * share, second * (1 - share))


class Strategy2Decoder:
    """Picks the largest |S| + min(β/N0, 0.3) T, with the windows scaled to A = 1.

    T is the energy after the word. `powers` from `estimate_powers` makes it the blind decoder.
    `as_written` takes the paper's weight β/σ² with no cap, which fails on strong signals.
    The metrics that it reports are squared, like those of Strategy 1.
    """

    def __init__(
        self,
        code: CodeSource = "paper",
        *,
        powers: Powers,
        beta: float = DEFAULT_BETA,
        as_written: bool = False,
    ) -> None:
        require_type("powers", powers, Powers, "plh.Powers(signal, noise)")
        require_number("beta", beta, 0, MAX_BETA)
        self.code = load_code(code)
        self._amplitude = np.sqrt(powers.signal)
        self._n0 = np.divide(powers.noise, powers.signal)
        weight = 2 * beta / self._n0 if as_written else np.minimum(beta / self._n0, WEIGHT_CAP)
        self.energy_weight = weight / self._amplitude
        """What multiplies T, in the units of the windows."""
        self._matched = self.code.symbols.conj().T
        self._after = 1.0 * (self._matched == 0)

    def decode(self, windows: ArrayLike) -> Decisions:
        rows = as_windows(windows, self.code).astype(complex)
        if np.shape(self.energy_weight) not in ((), (1,), (len(rows),)):
            raise PlhError(
                f"there are {np.size(self.energy_weight)} powers for {len(rows)} windows; "
                "give one, or one for each window"
            )
        sums = rows @ self._matched
        tails = (rows.real**2 + rows.imag**2) @ self._after
        metrics = np.abs(sums) + np.reshape(self.energy_weight, (-1, 1)) * tails
        decisions = decide(self.code, sums, metrics**2)
        tail = tails[np.arange(len(rows)), metrics.argmax(axis=1)]
        credit = tail / (4 * np.pi * self._n0 * self._amplitude)
        return with_amplitude(decisions, (np.abs(decisions.sum) + credit) / self.code.max_length)
