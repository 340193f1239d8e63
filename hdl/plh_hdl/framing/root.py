"""The scrambler's port and its note, which the transmitter and the receiver share."""

from plh.codes.payload import PREFERRED_GOLD_INDICES, REGISTER_BITS, gold_root
from plh_hdl.gateware.ports import Port

PREFERRED_ROOTS = {index: gold_root(index) for index in PREFERRED_GOLD_INDICES}
ROOT_NOTE = (
    "scrambler_root is a root, and not the Gold index by which links are listed. Index n stands "
    "for the root that the scrambler's x register reaches from 1 in n shifts, so no root is 0. "
    "The headers convert an index. For the seven that DVB-S2X prefers, index = root: "
    + ", ".join(f"{index} = {root}" for index, root in PREFERRED_ROOTS.items())
    + "."
)


def root_port(when: str) -> Port:
    meaning = f"The root, not the Gold index; usually 1. Read {when}"
    return Port("scrambler_root", "input", REGISTER_BITS, meaning, usual=1)
