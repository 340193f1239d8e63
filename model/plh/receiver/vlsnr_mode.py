"""Reading just enough of a VL-SNR header to know how the data after it is scrambled.

Each VL-SNR PLS value has one header whose frame takes j^R throughout: QPSK 2/9 under 129, and the
dummy frame under 131. Every other header negates some of that one's rows, and its data is π/2-BPSK.
So the question is only whether the phase ever flips from one row to the next. That needs no phase
reference, and bears a carrier that is 0.002 cycles a symbol off.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from plh.codes.phases import digits
from plh.codes.vlsnr import MARGIN_SYMBOLS, ROW_SYMBOLS, vlsnr_headers

ROWS = 15
"""The sixteenth is left out, so that the core's answer is ready before the data comes."""
ROW_ENDS = MARGIN_SYMBOLS + ROW_SYMBOLS * np.arange(1, ROWS + 1) - 1
"""The last symbol of each row. The core spends it on judging that row, and does not sum it."""
FLIP_OCTANTS = 3
"""Of 4 for half a turn. Rounding to octants adds up to 1, and so does the carrier's drift."""


@cache
def plain_turns(pls: int) -> NDArray[np.uint8]:
    """The quarter turns of this PLS value's one header that announces no π/2-BPSK."""
    (header,) = (one for one in vlsnr_headers() if one.pls == pls and not one.is_bpsk)
    return digits(header.phases)


def is_bpsk(pls: int, header: NDArray[np.int16]) -> bool:
    """`header` is rows of (I, Q), with the carrier offset undone. Only their signs are used."""
    signs = np.where(header < 0, -1, 1) @ (1, 1j)
    stripped = (signs * (-1j) ** plain_turns(pls))[: ROW_ENDS[-1] + 1].round()
    stripped[ROW_ENDS] = 0
    sums = np.add.reduceat(stripped, [0, *ROW_ENDS[:-1] + 1])
    # The sides of four lines, 45° apart, name an octant. Neighbouring octants differ in one side.
    sides = np.array([sums.real, sums.real + sums.imag, sums.imag, sums.imag - sums.real]) < 0
    return bool((np.count_nonzero(np.diff(sides), axis=0) >= FLIP_OCTANTS).any())
