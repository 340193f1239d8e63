"""The link's Es/N0, from the mean misfit of the frames that were reported."""

import numpy as np
from numpy.typing import NDArray

from plh.receiver.limits import ESN0_STEPS, LEVEL_OCTAVE, TOP_ESN0_DB, Limits

GUARD_BITS = 4
"""The mean has so many more low bits than a misfit."""
MOST_HEADERS = 32
"""Header n weighs 1 / n, rounded up to a power of two, until n is this. One header of 90 symbols
gives Es/N0 to 1 dB RMS at -3 dB, and the mean then to 0.13 dB."""
UNCARRIED_SHIFT = 3
"""A word that the link should not carry weighs 2^-3 of that. It is reported only when the noise
favours it, which put the mean of `paper` 0.5 dB too high at -2 dB."""
HALF_BITS = 7
"""The table has a half for misfits under 1/2 octave, and a half for those under 2 (-4.75 dB)."""
WIDE_SHIFT = 2
"""The low bits of a misfit that the second half ignores."""


def link_table(limits: Limits) -> dict[str, NDArray[np.int64]]:
    """Es/N0, and the doubt that such a link allows, by `table_index`."""
    middles = np.arange(1 << HALF_BITS) + 0.5
    misfits = np.concatenate([middles, middles * (1 << WIDE_SHIFT)]) / LEVEL_OCTAVE
    esn0_db = np.minimum(-10 * np.log10(np.exp2(misfits) - 1), TOP_ESN0_DB)
    esn0 = np.rint(ESN0_STEPS * esn0_db).astype(np.int64)
    return {"esn0": esn0, "allowance": limits.allowances(esn0_db)}


def table_index(misfit: int) -> int:
    half = 1 << HALF_BITS
    return max(misfit, 0) if misfit < half else half + min(misfit >> WIDE_SHIFT, half - 1)


class LinkQuality:
    def __init__(self, limits: Limits) -> None:
        self._table = link_table(limits)
        self._mean = 0
        self._number = 1  # of the next header
        self._outlasts_carrier = limits.frames.are_standard
        self.is_known = False
        self.esn0 = 0
        self.allowance = 0

    def forget(self) -> None:
        """Start the mean again. A standard header is still held to the old one, but only once."""
        self.is_known = self._outlasts_carrier and self._number > 1
        self._number = 1

    def add(self, misfit: int, is_carried: bool) -> None:
        counts = is_carried or not self.is_known
        shift = self._number.bit_length() - 1 + (0 if counts else UNCARRIED_SHIFT)
        change = (misfit << GUARD_BITS) - self._mean
        self._mean += (2 * change >> shift) + 1 >> 1
        self._number = min(self._number + counts, MOST_HEADERS)
        self.is_known = True
        index = table_index(self._mean >> GUARD_BITS)
        self.esn0, self.allowance = (int(column[index]) for column in self._table.values())
