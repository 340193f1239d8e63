"""Released names that the front end no longer uses. The statistics are in `significance`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from plh_sim.recordings.files.samples import Block
from plh_sim.recordings.front_end.significance import LOCK_THRESHOLD as SURE
from plh_sim.recordings.front_end.significance import (
    cut_significance,
    likelihood,
    one_dimensional_share,
    share_their_errors,
)
from plh_sim.recordings.front_end.significance import significance as evidence

if TYPE_CHECKING:
    from plh_sim.recordings.front_end.headers import Carrier, Detection

__all__ = [
    "SURE",
    "Sighting",
    "cut_evidence",
    "evidence",
    "likelihood",
    "one_dimensional_share",
    "share_their_errors",
]


def cut_evidence(wiped: NDArray[np.complexfloating]) -> float:
    return cut_significance(wiped)


@dataclass(frozen=True, slots=True)
class Sighting:
    """A `Detection`, whose `significance` and `products` are here `evidence` and `wiped`."""

    start: int
    end: int
    index: int
    carrier: "Carrier"
    fit: float
    evidence: float
    wiped: Block

    @classmethod
    def of(cls, header: "Detection") -> "Sighting":
        place = header.start, header.end, header.index
        return cls(*place, header.carrier, header.fit, header.significance, header.products)
