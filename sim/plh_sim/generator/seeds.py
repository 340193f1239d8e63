"""The random streams of one seed. Each has its own, so that adding one changes no other."""

from typing import NamedTuple

import numpy as np


class Generators(NamedTuple):
    data: np.random.Generator
    noise: np.random.Generator
    phase_noise: np.random.Generator
    precoder: np.random.Generator


def generators(seed: int) -> Generators:
    return Generators(*np.random.default_rng(seed).spawn(len(Generators._fields)))
