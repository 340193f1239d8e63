"""What only programs written for release 021b79b use. `plh.moved` lists it and loads it on demand.

It lies in the top package so that it may import the other three. A class here that has a living
class's name only holds that class's old attributes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plh_sim.recordings.files import source
from plh_sim.recordings.files.samples import Block
from plh_sim.recordings.front_end import clock, headers, search, settings, significance, tracker

DEFAULT_OFFSET, MAX_OFFSET = settings.DEFAULT_OFFSET, settings.MAX_OFFSET
MAX_CLOCK_ERROR = clock.MAX_CLOCK_ERROR
SURE = significance.LOCK_THRESHOLD
LEAD = search.CANDIDATE_THRESHOLD
ON_TIME = tracker.TRACKING_THRESHOLD

file_size = source.file_size
upright = headers.derotate
evidence = significance.significance
likelihood = significance.likelihood
one_dimensional_share = significance.one_dimensional_share
share_their_errors = significance.share_their_errors


def cut_evidence(wiped: Block) -> float:
    return significance.cut_significance(wiped)


def residual_frequency(wiped: Block) -> NDArray[np.floating]:
    return headers.phase_slope(wiped)


def noncoherent_distance(words: NDArray[np.uint8]) -> int:
    """min(w, V - w) over the weights w of a linear code's nonzero words."""
    weights = words[1:].sum(axis=1, dtype=np.int64)
    return int(np.minimum(weights, words.shape[1] - weights).min())


@dataclass(frozen=True, slots=True)
class Sighting:
    """A `Detection`, whose `significance` and `products` are here `evidence` and `wiped`."""

    start: int
    end: int
    index: int
    carrier: headers.Carrier
    fit: float
    evidence: float
    wiped: Block

    @classmethod
    def of(cls, one: headers.Detection) -> "Sighting":
        place = one.start, one.end, one.index
        return cls(*place, one.carrier, one.fit, one.significance, one.products)


class Headers:
    price = property(lambda self: self.penalty)

    def sight(self: Any, start: int, window: Block, carrier: headers.Carrier) -> Sighting:
        return Sighting.of(self.detect(start, window, carrier))


class Search:
    def leads(self: Any, first: int, stop: int | None, history: int) -> Iterator[Sighting]:
        return map(Sighting.of, self.candidates(first, stop, history))


class Tracker:
    def sightings(self: Any) -> Iterator[Sighting]:
        return map(Sighting.of, self.detections())
