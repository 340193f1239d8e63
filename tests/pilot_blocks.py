"""The standard's pilots by its own rule, as a reference for `Layout`."""

from plh.codes.payload import extra_pilot_blocks
from plh.codes.standard import pls_values


def pilot_blocks(pls):
    """Each pilot block of a frame as (first payload symbol, length), in order."""
    value = pls_values()[pls]
    if not value.pilots or value.frame_symbols is None:
        return ()
    regular = [(first, 36) for first in range(1440, value.frame_symbols - 90 - 36, 1476)]
    return tuple(sorted([*regular, *(extra_pilot_blocks(pls) if pls in (129, 131) else ())]))
