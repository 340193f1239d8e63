"""A case is a scenario and the model's answer to it. Each kind of core has a maker of cases."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from plh.bit_true.quantised import Samples
from plh.errors import PlhError
from plh_hdl.export.vectors import SignedVectors, Vectors
from plh_hdl.gateware.config import CoreConfig
from plh_sim.cosim.scenario import Beat, Scenario

Piece = tuple[np.ndarray, bool]
"""A run of samples, and whether the first is marked."""


@dataclass
class Case:
    scenario: Scenario
    expected: list[Beat]
    headers: int
    owners: list[int]
    """The header to which each expected beat belongs."""
    windows: Samples | None = None
    """The decoder's whole windows, for the float decoder to judge."""
    timed: dict[int, int] = field(default_factory=dict)
    """Output beats that must come exactly the stated latency after these input beats are taken."""
    flows: bool = False
    """The input must never stall."""
    reports: list[Beat] = field(default_factory=list)
    """What the receiver must give on its second output."""
    sent: dict[int, int] | None = None
    """The id of each frame that was sent to the receiver, by its start. It may report no other."""
    levels: dict[str, int] = field(default_factory=dict)
    """The final values of outputs that belong to no stream."""
    pulses: dict[str, int] = field(default_factory=dict)
    """How often such outputs must rise."""
    gapless: bool = False
    """A beat must come out in every clock, the first the stated latency after any was offered."""
    endless: bool = False
    """More may follow the expected beats."""

    @property
    def vectors(self) -> Vectors:
        return Vectors(self.scenario.beats, self.expected, self.reports)


class CaseMaker(ABC):
    def __init__(self, config: CoreConfig, seed: int = 1) -> None:
        self._config, self._arithmetic = config, config.arithmetic
        self._model = config.model()
        self._rng = np.random.default_rng(seed)

    @abstractmethod
    def standard(self, headers: int | None = None) -> list[Case]:
        """What `plh cosim` plays. `headers` is how many go into the first case."""

    @abstractmethod
    def bench(self) -> Case:
        """For the hand-off bench. The core's other inputs have their usual values."""

    @abstractmethod
    def self_test(self) -> Vectors | SignedVectors:
        """Little enough to store in a small FPGA's RAM."""

    def recorded(self, path: Path) -> Case:
        raise PlhError(f"the {self._config.core} takes no received signal; leave out --input")

    def replayed(self, windows: Samples) -> Case:
        raise PlhError(f"the {self._config.core} takes no windows; leave out --replay")

    def _seed(self) -> int:
        return int(self._rng.integers(1 << 30))
