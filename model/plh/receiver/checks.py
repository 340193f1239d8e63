"""Options and codes with which a receiver would work badly."""

import warnings

import numpy as np

from plh.bit_true.arithmetic import Arithmetic
from plh.codes.phases import QUARTER_TURNS
from plh.errors import PlhError, PlhWarning, brief
from plh.receiver.frames import Frames

_MOST_METRIC_ERROR_DB = 0.5
"""A third of the lead that makes a doubtful word of 26 symbols clear at 4 dB."""
_MOST_ECHO = 0.65
"""A shifted sync word that matches by more than this share makes a candidate: 3 / √26 is 0.59."""


def check_sync_word(frames: Frames, max_offset: float) -> None:
    """The screens cannot tell the sync word from a shifted copy that matches it well."""
    sync = QUARTER_TURNS[frames.sync_word]
    frequencies = np.linspace(-2, 2, 41) * max_offset
    ramps = np.exp(2j * np.pi * np.outer(np.arange(len(sync)), frequencies))
    for shift in range(1, len(sync)):
        matching = np.abs(sync[shift:] * sync[:-shift].conj() @ ramps[shift:]).max()
        if matching > _MOST_ECHO * len(sync):
            warnings.warn(
                f"the common symbols of code {brief(frames.code.name)} repeat after {shift}, so "
                "a receiver locks slowly and may report false frames; give it a "
                '"preamble" with no short pattern, such as that of code paper',
                PlhWarning,
                stacklevel=4,
            )
            return


def check_precision(arithmetic: Arithmetic) -> None:
    if arithmetic.precision.sum:
        raise PlhError(
            "the receiver's limits rest on exact sums at any level; leave sum out of the precision"
        )
    if (error := arithmetic.metric_error_db) > _MOST_METRIC_ERROR_DB:
        warnings.warn(
            f"at this precision a metric may be {error:.1f} dB out, and the receiver goes by a "
            "word's lead; it may lose more frames and name more wrongly, so check with `plh lock`",
            PlhWarning,
            stacklevel=4,
        )
