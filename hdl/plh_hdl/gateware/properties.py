"""What can be proved of a core. `plh_hdl.proof` runs the proofs."""

from collections.abc import Mapping
from typing import NamedTuple

STREAM_RULES = {
    "quiet_in_reset": "s_axis_tready and every tvalid are low while aresetn is low",
    "reset_clears": "every tvalid is still low in the clock after a reset",
    "offer_stands": "an offered beat stays, unchanged, until it is taken",
}
"""What holds for every core."""
RESUMES = {"input_resumes": "s_axis_tready returns in bounded time if the sink is ready"}
FRAMED = {"first_follows_last": "the beat after tlast or a reset is marked as a first"}
MEMORY_READS = "t:$memrd*"


class Proof(NamedTuple):
    properties: Mapping[str, str]
    cut_points: tuple[str, ...] = ()
    """Yosys selections whose values the solver may choose freely in every clock. That spares it
    the arithmetic and the long counts, and makes the proofs hold whatever those give."""
    ends_frames: bool = True
    """False if a frame may be cut short with no `tlast`, so that a first need not follow a last."""
