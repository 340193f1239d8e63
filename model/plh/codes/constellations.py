"""Payload constellations, by name or as points."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from plh.codes.standard import modcods
from plh.errors import PlhError, brief

MAX_POINTS = 4096

Constellation = str | tuple[complex, ...]


@cache
def _named() -> dict[str, tuple[complex, ...]]:
    named = {modcod.name.upper(): modcod.points for modcod in modcods()}
    for name, order in (("BPSK", 2), ("QPSK", 4), ("8PSK", 8)):
        named[name] = tuple(np.exp(1j * np.pi * (0.25 + 2 * np.arange(order) / order)))
    return named


def constellation_points(constellation: Constellation) -> NDArray[np.complex128]:
    """The points at unit mean power."""
    if isinstance(constellation, str):
        name = " ".join(constellation.upper().split())
        if name not in _named():
            raise PlhError(
                f"unknown constellation {brief(constellation)}; give BPSK, QPSK, 8PSK, "
                "a ModCod's name from `plh code show paper`, or a list of [I, Q] points"
            )
        constellation = _named()[name]
    if not 1 <= len(constellation) <= MAX_POINTS:
        raise PlhError(f"the constellation has {len(constellation)} points; give 1 to {MAX_POINTS}")
    points = np.array(constellation, dtype=np.complex128)
    if not np.isfinite(points).all() or not points.any():
        raise PlhError("the constellation has no finite power; give finite points, not all zero")
    points /= np.abs(points).max()
    return points / np.sqrt(np.mean(np.abs(points) ** 2))
