"""What only programs written for release 021b79b use. `plh.moved` lists it and loads it on demand.

It lies in the top package so that it may import the other three. A class here that has a living
class's name only holds that class's old attributes.
"""

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plh.bit_true.precision import DEFAULT_PRECISION
from plh.codes.builtin import CodeSource, load_code
from plh_cli.options import parse_lanes
from plh_hdl.gateware import decoder_config, deframer_config, plan, ports
from plh_hdl.gateware.config import CoreConfig
from plh_sim.cosim.encoder_cases import EncoderCases
from plh_sim.cosim.marked_cases import DecoderCases, MarkedCases
from plh_sim.cosim.vectors import case_maker
from plh_sim.recordings.files import source
from plh_sim.recordings.files.samples import Block
from plh_sim.recordings.front_end import clock, headers, search, settings, significance, tracker

MANTISSA_BITS, SQUARE_BITS, LOG_INDEX_BITS, LOG_FRACTION_BITS = astuple(DEFAULT_PRECISION)[:4]
CORES = ("decoder", "encoder", "deframer")
ALL_LANES_UP_TO = plan.ALL_LANES_UP_TO
PROPERTIES = decoder_config.PROPERTIES
DEFAULT_OFFSET, MAX_OFFSET = settings.DEFAULT_OFFSET, settings.MAX_OFFSET
MAX_CLOCK_ERROR = clock.MAX_CLOCK_ERROR
SURE = significance.LOCK_THRESHOLD
LEAD = search.CANDIDATE_THRESHOLD
ON_TIME = tracker.TRACKING_THRESHOLD

Port = ports.Port
tag_fields = deframer_config.tag_fields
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


@dataclass(frozen=True)
class Core:
    """What a `CoreConfig` now says of itself."""

    title: str
    component: Any
    ports: tuple[Port, ...]
    fields_port: str | None
    fields: tuple[Any, ...]
    latency: int
    clocks_per_header: int
    notes: tuple[str, ...]

    def carried(self, stream: str) -> list[Port]:
        names = [f"{stream}_{signal}" for signal in ("tdata", "tuser", "tlast")]
        return [port for port in self.ports if port.name in names]


def describe_core(config: CoreConfig) -> Core:
    return Core(*(getattr(config, name) for name in Core.__annotations__))


def core_config(
    code: CodeSource,
    alpha: float | None,
    input_bits: int,
    lanes: str | None,
    name: str | None = None,
    core: str = "decoder",
) -> CoreConfig:
    book = load_code(code)
    return CoreConfig(book, alpha, input_bits, parse_lanes(lanes, book), name, core.lower())


class Cases:
    """Gives the core's own maker, which has those of these methods that suit that core."""

    standard, given, ragged = MarkedCases.standard, MarkedCases.given, MarkedCases.ragged
    stream, words = DecoderCases.stream, EncoderCases.words

    def __new__(cls, config: CoreConfig, seed: int = 1) -> Any:
        return case_maker(config, seed)
