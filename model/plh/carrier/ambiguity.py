"""Is the frequency the right one of all those that fit the pilots?

Pilot blocks are 1476 symbols apart, so their phases repeat for frequencies 1/1476 cycle a symbol
apart: *aliases*. Evidence against the four nearest is summed until it is strong enough to vouch
for. Each sum has a ceiling, so that a change in the carrier soon shows.

Part of the tracker's program: see `words`.
"""

from plh.carrier.quality import NAT
from plh.carrier.words import ONE, TURN, scale, times, wrap
from plh.codes.payload import PILOT_PERIOD

ALIAS = round(TURN / PILOT_PERIOD)

_ENOUGH = 7 * NAT
"""A wrong alias gathers this much about once in e^7 tries."""
_CEILING = _ENOUGH + 15 * NAT
_AFTER_A_BREAK = _ENOUGH + 5 * NAT
_MOST_INHERITED = 2 * NAT
"""So that a new choice is never vouched for before it has been tried."""
_MOST_FROM_A_GAP = 9 * NAT


class Ambiguity:
    def __init__(self) -> None:
        self._above = 0
        self._below = 0
        self._far_above = 0
        self._far_below = 0
        self.settled = 0

    def reset(self, evidence: int = 0) -> None:
        self._above = self._below = self._far_above = self._far_below = evidence
        self.settled = 0

    def prove(self) -> None:
        """The frequency was found by a way that has no aliases."""
        self.reset(_CEILING)
        self.settled = 1

    def weaken(self) -> None:
        """The signal broke off. If it comes back on another frequency, that should show at once."""
        self._limit(_AFTER_A_BREAK)

    def weigh_frequency(self, weight: int, error: int) -> None:
        """A coarse measure of the frequency's error, in 1/4096 of an alias's distance.

        `weight` is what it would tell against each neighbour if the error were nil.
        """
        lean = scale(error, weight + weight)
        self._above += weight - lean
        self._below += weight + lean
        self._far_above += times(weight, 4) - lean - lean
        self._far_below += times(weight, 4) + lean + lean

    def weigh_data(self, evidence: int) -> None:
        """Only the right frequency holds the data's fourth or eighth power still."""
        self._above += evidence
        self._below += evidence
        self._far_above += evidence
        self._far_below += evidence

    def weigh_gap(self, gap: int, error: int, sharpness: int) -> None:
        """The phase's error across a gap of another length, in which an alias turns differently."""
        shift = times(gap, ALIAS)
        own = _square(error)
        self._above += _against(error - shift, own, sharpness)
        self._below += _against(error + shift, own, sharpness)
        # A gap may fit a still further alias, which only the coarse measures then rule out.
        self._far_above += min(_against(error - shift - shift, own, sharpness), 0)
        self._far_below += min(_against(error + shift + shift, own, sharpness), 0)

    def decide(self) -> int:
        """Gives what to add to the frequency: an alias's distance if a neighbour fits better."""
        self._limit(_CEILING)
        least = min(min(self._above, self._below), min(self._far_above, self._far_below))
        self.settled = 1 if least >= _ENOUGH else 0
        if least >= -NAT:
            return 0
        # The evidence moves along with the choice. The alias that comes into view is further out
        # than its neighbour, and so is taken to be no likelier.
        if min(self._above, self._far_above) < min(self._below, self._far_below):
            self._far_below = self._below - self._above
            self._below = min(-self._above, _MOST_INHERITED)
            self._above = self._far_above - self._above
            self._far_above = min(self._above, _MOST_INHERITED)
            return ALIAS
        self._far_above = self._above - self._below
        self._above = min(-self._below, _MOST_INHERITED)
        self._below = self._far_below - self._below
        self._far_below = min(self._below, _MOST_INHERITED)
        return -ALIAS

    def _limit(self, most: int) -> None:
        self._above = min(self._above, most)
        self._below = min(self._below, most)
        self._far_above = min(self._far_above, most)
        self._far_below = min(self._far_below, most)


def in_aliases(frequency: int) -> int:
    """In 1/4096 of the distance between two."""
    return scale(frequency, round(ONE * ONE / ALIAS))


def _square(phase: int) -> int:
    """A quarter turn gives `ONE`."""
    coarse = phase >> 10
    return scale(coarse, coarse)


def _against(error: int, own_square: int, sharpness: int) -> int:
    evidence = scale(_square(wrap(error)) - own_square, sharpness)
    return max(min(evidence, _MOST_FROM_A_GAP), -_MOST_FROM_A_GAP)
