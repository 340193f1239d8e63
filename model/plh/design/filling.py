"""Filling each payload up to one frame length, so that a receiver need not read every header."""

import warnings
from dataclasses import replace

from plh.codes.codebook import Codebook
from plh.codes.layout import layouts
from plh.design.modes import System
from plh.errors import PlhError, PlhWarning, brief, require_whole
from plh.receiver.frames import LONGEST_FRAME


def with_room(system: System, frame_symbols: int) -> System:
    """The same modes, with words no longer than the longest payload leaves room for."""
    require_whole("the frame's length", frame_symbols, 1, LONGEST_FRAME)
    fullest = max(system.modes, key=lambda mode: mode.payload_symbols or 0)
    room = frame_symbols - len(system.preamble) - (fullest.payload_symbols or 0)
    if room < 2:
        raise PlhError(
            f"a frame of {frame_symbols} symbols leaves no room for a word between the preamble "
            f"and the payload of {fullest}; give over {frame_symbols - room} and a word's length"
        )
    return replace(system, max_length=min(system.max_length, room))


def fill_frames(code: Codebook, frame_symbols: int) -> Codebook:
    """The code with every frame this long, preamble and word included, and pilots not."""
    require_whole("the frame's length", frame_symbols, 1, LONGEST_FRAME)
    rest = frame_symbols - len(code.preamble)
    fullest = max(code.words, key=lambda word: word.length + (word.payload_symbols or 0))
    if (excess := fullest.length + (fullest.payload_symbols or 0) - rest) > 0:
        raise PlhError(
            f"the frame of word {fullest.id} ({brief(fullest.name)}) is longer than "
            f"{frame_symbols} symbols already; give {frame_symbols + excess} or more"
        )
    words = tuple(replace(word, payload_symbols=rest - word.length) for word in code.words)
    filled = replace(code, words=words)
    if len({layout.pilot_symbols for layout in layouts(replace(filled, pilots=True))}) > 1:
        warnings.warn(
            f"with pilots, some frames of {frame_symbols} symbols have a block more than others, "
            f"and so differ in length; if the link has pilots, add {code.max_length} symbols",
            PlhWarning,
            stacklevel=2,
        )
    return filled
