"""How clean each header is, and how sure its id. The windows are derotated whole headers."""

import numpy as np
from numpy.typing import NDArray

from plh_sim.pulse import phasors
from plh_sim.recordings.files.samples import Block
from plh_sim.recordings.front_end.headers import (
    JUMP_PENALTY,
    JUMPS,
    Carrier,
    Detection,
    Headers,
    derotate,
    phase_slope,
    turns,
)
from plh_sim.recordings.front_end.significance import likelihood

_ESN0_RANGE_DB = (-20, 60)
_STEP_PLACES = 9
_MOVED = 0.2
"""In cycles over the longest header. Tracking moves the frequency by far less."""
_WEAK_DB = 1.2
"""A word that a step makes fit seems 2 dB or more weaker, give or take its own noise."""
_TRUSTED = 0.99
_FOLLOWING = 0.2


class Confidence:
    """The probability of each chosen word, against every word in every sense still possible.

    A step in frequency makes another word fit, though less well than this link's headers do. Such a
    header is also tried with steps of every size, before it and within it.
    """

    def __init__(self, headers: Headers) -> None:
        self._headers = headers
        self._trusted: Carrier | None = None
        self._usual_db = 0.0
        places = np.arange(headers.span)
        since = np.maximum(
            places - np.arange(_STEP_PLACES)[:, None] * headers.span / _STEP_PLACES, 0
        )
        self._steps = phasors(np.multiply.outer(since, -JUMPS / headers.span).transpose(0, 2, 1))

    def of(
        self, windows: Block, detections: list[Detection], chosen: list[int], esn0: list[float]
    ) -> list[float]:
        headers = self._headers
        scores = likelihood(headers.fits(windows), headers.lengths).astype(np.float64)
        rows = np.flatnonzero([header.carrier.ambiguous for header in detections])
        if len(rows):
            mirrored = likelihood(headers.fits(derotate(windows[rows], True, 0.5)), headers.lengths)
            scores[rows] = np.logaddexp(scores[rows], mirrored)
        sure = _probabilities(scores)[np.arange(len(scores)), chosen].tolist()
        for n, (header, level) in enumerate(zip(detections, esn0, strict=True)):
            moved = self._moved(header.carrier)
            if (
                moved is None
                or abs(moved) * headers.span > _MOVED
                or level < self._usual_db - _WEAK_DB
            ):
                stepped = self._stepped(windows[n], moved or 0.0) - JUMP_PENALTY
                sure[n] = float(_probabilities(np.logaddexp(scores[n], stepped))[chosen[n]])
            if sure[n] > _TRUSTED:
                self._usual_db += (level - self._usual_db) * (_FOLLOWING if self._trusted else 1)
                self._trusted = header.carrier
        return sure

    def _moved(self, carrier: Carrier) -> float | None:
        """The change of frequency since the last trusted header, as the window shows it."""
        if self._trusted is None or self._trusted.inverted != carrier.inverted:
            return None
        return (carrier.frequency - self._trusted.frequency) * (-1 if carrier.inverted else 1)

    def _stepped(self, window: Block, moved: float) -> NDArray[np.floating]:
        """Each word's best score, from the window's own frequency or by a step from the last."""
        headers = self._headers
        within = (window * turns(-moved, headers.span) * self._steps).reshape(-1, headers.span)
        sums = np.abs(np.vstack([window * self._steps[0], within]) @ headers.columns)
        return likelihood(headers.fits(window, sums.max(axis=0) ** 2), headers.lengths)


def _probabilities(scores: NDArray[np.floating]) -> NDArray[np.floating]:
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)


def esn0_db(headers: Headers, windows: Block, detections: list[Detection]) -> NDArray[np.float64]:
    """From each header alone, once its own phase slope is taken out."""
    words = np.array([header.index for header in detections])
    lengths = headers.lengths[words]
    ratios = np.empty(len(words))
    for length in np.unique(lengths).tolist():
        rows = lengths == length
        products = windows[rows, :length] * headers.matched[words[rows], :length]
        products = derotate(products, False, phase_slope(products))
        noise = products.var(axis=1) * length / (length - 1.5)
        ratios[rows] = np.abs(products.mean(axis=1)) ** 2 / (noise + 1e-12) - 1.5 / length
    return np.clip(10 * np.log10(np.maximum(ratios, 1e-9)), *_ESN0_RANGE_DB)
