"""Preparing the VL-SNR header, which follows a header of PLS 129 or 131, for a decoder."""

from functools import cache

import numpy as np

from plh.codes.builtin import load_code
from plh.codes.vlsnr import VLSNR_HEADER_SYMBOLS
from plh_sim.recordings.files.samples import Block
from plh_sim.recordings.front_end.headers import Carrier, derotate, turns
from plh_sim.recordings.front_end.significance import significance

_OFFSETS = np.arange(-20, 21) * 0.2 / VLSNR_HEADER_SYMBOLS
"""A header ten times as long needs the frequency ten times as exactly, so these are tried."""
_PRESENT = 30.0
_PARTS = 4
_WEAKEST_PART = 0.4


def vlsnr_window(symbols: Block, carrier: Carrier) -> Block | None:
    """The 900 symbols with offset and inversion undone; None unless a whole header is there."""
    window = derotate(symbols, carrier.inverted, carrier.frequency)
    matched, trials = _tables()
    sums = np.abs((window * trials) @ matched.T)
    trial, word = np.unravel_index(sums.argmax(), sums.shape)
    fit = sums.max() ** 2 / (len(window) * np.vdot(window, window).real + 1e-30)
    window *= trials[trial]
    # Several words begin alike, so a header that the file's end or lost samples cut names none.
    parts = np.abs((window * matched[word]).reshape(_PARTS, -1).sum(axis=1))
    is_whole = parts.min() > _WEAKEST_PART * parts.mean()
    return window if is_whole and significance(fit, len(window)) > _PRESENT else None


@cache
def _tables() -> tuple[Block, Block]:
    matched = load_code("vlsnr").symbols.conj().astype(np.complex64)
    return matched, turns(_OFFSETS, VLSNR_HEADER_SYMBOLS)
