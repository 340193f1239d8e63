"""What follows a DVB-S2 or S2X header: the payload's scrambling, and where its pilots stand."""

import warnings
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from plh.errors import PlhError, PlhWarning, require_whole

REGISTER_BITS = 18
PERIOD = 2**REGISTER_BITS - 1
"""Each of the scrambler's two registers repeats after this many symbols."""

X_FEEDBACK = (0, 7)
Y_FEEDBACK = (0, 5, 7, 10)
X_HIGH_TAPS = (4, 6, 15)
Y_HIGH_TAPS = (5, 6, *range(8, 16))

PILOT_SYMBOLS = 36
PILOT_SPACING = 1440
"""The symbols from the end of one regular pilot block to the start of the next."""
PILOT_PERIOD = PILOT_SPACING + PILOT_SYMBOLS
PREFERRED_GOLD_INDICES = tuple(10949 * k for k in range(7))
"""The scrambling sequences that S2X recommends."""

# VL-SNR frames add a block halfway between each two regular ones. These are its lengths.
_EXTRA_PILOTS = {129: (34,) * 18 + (36,) * 3, 131: (32,) * 9 + (36,)}


def scrambling_turns(count: int, root: int = 1) -> NDArray[np.uint8]:
    """R for the first `count` symbols of a payload. The transmitter multiplies by j^R."""
    require_whole("the count of symbols", count, 0, 2**31 - 1)
    require_whole("the scrambling root", root, 0, PERIOD)
    x = _register_output(int(root), X_FEEDBACK, count + REGISTER_BITS)
    y = _register_output(PERIOD, Y_FEEDBACK, count + REGISTER_BITS)
    low = x[:count] ^ y[:count]
    high = _xor_taps(x, X_HIGH_TAPS, count) ^ _xor_taps(y, Y_HIGH_TAPS, count)
    return low + 2 * high


@lru_cache(maxsize=16)
def scrambler_period(root: int) -> NDArray[np.uint8]:
    """R over one whole period."""
    turns = scrambling_turns(PERIOD, root)
    turns.flags.writeable = False
    return turns


def check_root(root: int, allow_zero: bool = False) -> int:
    """`allow_zero` only warns of root 0, where a release accepted it."""
    require_whole("the scrambling root", root, 0, PERIOD)
    if root == 0:
        message = (
            "the scrambling root is 0, which no link uses; Gold index 0 is root 1, "
            "and --gold or plh.gold_root converts any index"
        )
        if not allow_zero:
            raise PlhError(message)
        warnings.warn(message, PlhWarning, stacklevel=3)
    return int(root)


def gold_root(index: int) -> int:
    """The root that the standard's Gold sequence index stands for. Index 0 is root 1."""
    require_whole("the Gold index", index, 0, PERIOD - 1)
    state = _register_output(1, X_FEEDBACK, index + REGISTER_BITS)[index:]
    return sum(int(bit) << place for place, bit in enumerate(state))


@cache
def extra_pilot_blocks(pls: int) -> tuple[tuple[int, int], ...]:
    """The blocks that a VL-SNR frame adds, as (first payload symbol, length)."""
    return tuple(
        (period * PILOT_PERIOD + (PILOT_SPACING - length) // 2, length)
        for period, length in enumerate(_EXTRA_PILOTS[pls], start=1)
    )


def _register_output(start: int, feedback: tuple[int, ...], count: int) -> NDArray[np.uint8]:
    """Bit 0 of a register as it shifts right. Bit k after n shifts is then item n + k."""
    bits = (start >> np.arange(REGISTER_BITS) & 1).astype(np.uint8)
    while len(bits) < count:
        # Squaring a polynomial over GF(2) doubles its exponents, so the feedback rule also holds
        # with its taps spread by any power of two. That gives many bits in one step.
        spread = 1 << (len(bits) // REGISTER_BITS).bit_length() - 1
        taps = tuple(tap * spread for tap in feedback)
        span = REGISTER_BITS * spread
        bits = np.concatenate([bits, _xor_taps(bits[-span:], taps, span - max(taps))])
    return bits[:count]


def _xor_taps(bits: NDArray[np.uint8], taps: tuple[int, ...], count: int) -> NDArray[np.uint8]:
    return np.bitwise_xor.reduce([bits[tap : tap + count] for tap in taps])
