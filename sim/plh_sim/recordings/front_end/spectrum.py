"""Finding carriers in a capture's spectrum, and keeping to one of them.

A carrier is a flat top with a dip or the noise floor on both sides. Its width at half power is its
symbol rate, whatever the roll-off.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_RESOLUTION = 0.06
"""The spectrum is smoothed over this share of the width that is sought, as are the three below."""
_FLAT_TOP = 0.36
_DIP = (0.52, 0.78)
_EDGE = 0.3
_FLATNESS = 0.35
_SIGMAS = 3.0
_LEAST_CONTRAST = 1.1
_DYNAMIC_RANGE = 1e-5
_MEDIAN_STEP = 0.95
"""Between two independent Gaussian values, in standard deviations."""
_FEWEST_BINS = 32
_BINS_A_CARRIER = 128
_SURVEY_BINS = 4096
_WIDTH_STEP = 1.12
_WIDTH_TOLERANCE = 1.15
_SAME_CARRIER = 0.3
"""In cycles per symbol: how far a carrier may move between stretches, beyond the search range."""
_CELLS = 1024
_STEADY_SHARE = 0.5
_LOUDEST_CELL = 3.0
"""Against the median cell's power."""

Density = NDArray[np.float64]
Samples = NDArray[np.complexfloating]


@dataclass(frozen=True)
class Band:
    """One carrier. Its centre and width are in cycles per sample."""

    centre: float
    width: float
    level: float
    """The density of its top. It compares carriers of one spectrum."""

    def distance(self, frequency: float) -> float:
        return abs((frequency - self.centre + 0.5) % 1 - 0.5)

    def overlaps(self, other: "Band") -> bool:
        return self.distance(other.centre) < 0.45 * (self.width + other.width)


class Tuner:
    """Chooses a carrier of the given symbol rate, and follows it from stretch to stretch.

    It takes the carrier at `centre` cycles per symbol. With no centre given it takes the one in
    the middle of the capture, or else the strongest.
    """

    def __init__(self, sps: float, centre: float | None, max_offset: float) -> None:
        self._sps = sps
        self._may_choose = centre is None
        self._reach = (_SAME_CARRIER + max_offset) / sps
        self._place = (centre or 0.0) / sps
        self.chosen: Band | None = None
        """The carrier as it was first found."""
        self.others: list[Band] = []
        """The rest that have this symbol rate."""

    def follow(self, samples: Samples, spectrum: Samples) -> float:
        """Where the carrier is in these samples and their FFT, in cycles per symbol."""
        views = _densities(samples, spectrum, int(_BINS_A_CARRIER * self._sps))
        found = (_bands_of_width(density, averaged, 1 / self._sps) for density, averaged in views)
        bands = next(filter(None, found), [])
        band = min(bands, key=lambda each: each.distance(self._place), default=None)
        if band and band.distance(self._place) > self._reach:
            # A lone carrier that turns up elsewhere has been retuned. Among several, it has faded.
            is_free = self._may_choose and not self.others
            band = max(bands, key=lambda each: each.level) if is_free else None
        for other in bands:
            if other is not band and not any(map(other.overlaps, self.others)):
                self.others.append(other)
        if band:
            self._place = band.centre
            self.chosen = self.chosen or band
        return self._place * self._sps


def survey(samples: Samples, known: tuple[Band, ...] = ()) -> list[Band]:
    """The known carriers, and those of any other width in these samples, by rising frequency."""
    density, averaged = next(_densities(samples, np.fft.fft(samples), _SURVEY_BINS))
    bands = list(known)
    if density.all():
        # A signal that repeats has lines for a spectrum, which averaging smooths far less.
        scatter = np.median(np.abs(np.diff(np.log(density)))) / _MEDIAN_STEP
        averaged = min(averaged, 1 / max(float(scatter) ** 2, 1e-12))
    # Narrow ones come first, since the noise within a radio's filter also looks like a carrier.
    width = _FEWEST_BINS / len(density)
    while width < 1:
        found = _bands_of_width(density, averaged, width)
        bands += [band for band in found if not any(map(band.overlaps, bands))]
        width *= _WIDTH_STEP
    return sorted(bands, key=lambda band: band.centre)


def _densities(samples: Samples, spectrum: Samples, bins: int) -> Iterator[tuple[Density, float]]:
    """Bursts can bury a carrier, so a view with them turned down comes first. They may be one."""
    size = -(-len(samples) // _CELLS)
    cells = samples[: len(samples) // size * size].reshape(-1, size)
    powers = np.vecdot(cells, cells).real.astype(np.float64) + 1e-100
    # Only the share of the time that the power fills does anything to average the spectrum.
    share = float(powers.mean() ** 2 / np.mean(powers**2))
    if share < _STEADY_SHARE:
        limited = np.minimum(powers, _LOUDEST_CELL * np.median(powers[powers > 1e-100]))
        # A smooth gain, which spreads the spectrum little, and is low before a burst begins.
        gains = np.sqrt(np.pad(limited / powers, 1, "edge"))
        gains = np.minimum.reduce([gains[:-2], gains[1:-1], gains[2:]])
        places = (np.arange(len(samples)) + 0.5) / size - 0.5
        steadied = samples * np.interp(places, np.arange(len(gains)), gains).astype(np.float32)
        yield _density(np.fft.fft(steadied, len(spectrum)), bins, share)
    yield _density(spectrum, bins, share)


def _density(spectrum: Samples, bins: int, share: float) -> tuple[Density, float]:
    """The power in about this many bins from 0 Hz up, and how many values each one averages."""
    edges = np.linspace(0, len(spectrum), min(bins, len(spectrum)) + 1).astype(np.intp)
    density = np.add.reduceat(np.abs(spectrum) ** 2, edges[:-1]) / np.diff(edges)
    return density + _DYNAMIC_RANGE * density.max(), share * len(spectrum) / len(density)


def _bands_of_width(density: Density, averaged: float, width: float) -> list[Band]:
    from scipy import ndimage  # slow to import

    bins = width * len(density)
    if bins < _FEWEST_BINS or not density.any():
        return []
    window = round(_RESOLUTION * bins) | 1
    smooth = ndimage.uniform_filter1d(density, window, mode="wrap")
    top = 2 * round(_FLAT_TOP * bins) + 1
    lowest = ndimage.minimum_filter1d(smooth, top, mode="wrap")
    highest = ndimage.maximum_filter1d(smooth, top, mode="wrap")
    near, far = (round(share * bins) for share in _DIP)
    dips = ndimage.minimum_filter1d(smooth, (far - near) | 1, mode="wrap")
    below, above = (np.roll(dips, side * ((near + far) // 2)) for side in (1, -1))
    outside = np.maximum(below, above)
    needed = max(1 + _SIGMAS / np.sqrt(window * averaged), _LEAST_CONTRAST)
    passes = (lowest > needed * outside) & (lowest - outside > _FLATNESS * (highest - outside))

    bands: list[Band] = []
    heights = np.where(passes, lowest - outside, 0)
    while heights.any():
        place = int(heights.argmax())
        heights[(place + np.arange(-int(bins) // 2, int(bins) // 2)) % len(heights)] = 0
        low = _edge(density, place, -bins, below[place])
        high = _edge(density, place, bins, above[place])
        centre = ((place + 0.5 + (high - low) / 2) / len(density) + 0.5) % 1 - 0.5
        if 1 / _WIDTH_TOLERANCE < (low + high) / bins < _WIDTH_TOLERANCE:
            bands.append(Band(centre, (low + high) / len(density), float(lowest[place])))
    return bands


def _edge(density: Density, middle: int, bins: float, floor: float) -> float:
    """How many bins from the middle the power falls to half, on the side that `bins` points to."""
    run = density.take(
        middle + int(np.sign(bins)) * np.arange(int(_DIP[1] * abs(bins))), mode="wrap"
    )
    start = int(_EDGE * abs(bins))
    top = run[start // 2 : start].mean()
    # The area under the skirt is far less noisy than the place where it crosses a level.
    skirt = run[start : start + int(_smoothed(run[start:], abs(bins)).argmin()) + 1]
    return start - 0.5 + float(np.sum(skirt - floor) / (top - floor))


def _smoothed(run: Density, bins: float) -> Density:
    window = round(_RESOLUTION * bins) | 1
    return np.convolve(np.pad(run, window // 2, "edge"), np.ones(window), "valid")
