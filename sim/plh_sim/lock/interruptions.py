"""What a receiver has been through before the time to lock is taken."""

import numpy as np

from plh.levels import level_gain
from plh.receiver.core import StreamReceiver
from plh_sim.channel import complex_noise
from plh_sim.lock.links import Broadcast, reports_of

INTERRUPTIONS = ("reset", "slip", "fade")


def interrupt(
    receiver: StreamReceiver, broadcast: Broadcast, kind: str, rng: np.random.Generator
) -> int:
    """Reset the receiver. For a slip or a fade, then play it the broadcast until it is locked.

    The broadcast is cut off there, so playing it again is like losing samples. A fade adds noise
    for one or two of the longest frame. Gives the number of symbols played.
    """
    receiver.reset()
    if kind == "reset":
        return 0
    played = 0
    for symbols, _ in reports_of(receiver, broadcast.blocks()):
        played += symbols
        if receiver.locked:
            break
    if kind == "fade":
        longest = receiver.parameters.frames.longest
        noise = complex_noise(rng, int(rng.integers(longest, 2 * longest)), 1.0)
        noise *= level_gain(1.0, broadcast.link.level_dbfs)
        played += sum(symbols for symbols, _ in reports_of(receiver, [noise]))
    return played
