"""How clean each header is, and how sure its id. The windows are derotated whole headers."""

import numpy as np
from numpy.typing import NDArray

from plh_sim.recordings.files.samples import Block
from plh_sim.recordings.front_end.headers import Detection, Headers, derotate, phase_slope
from plh_sim.recordings.front_end.significance import likelihood

_ESN0_RANGE_DB = (-20, 60)


def confidences(
    headers: Headers, windows: Block, detections: list[Detection], chosen: list[int]
) -> NDArray[np.float64]:
    """The probability of each chosen word, against every word in every sense still possible."""
    scores = likelihood(headers.fits(windows), headers.lengths).astype(np.float64)
    rows = np.flatnonzero([header.carrier.ambiguous for header in detections])
    if len(rows):
        mirrored = likelihood(headers.fits(derotate(windows[rows], True, 0.5)), headers.lengths)
        scores[rows] = np.logaddexp(scores[rows], mirrored)
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return odds[np.arange(len(odds)), chosen] / odds.sum(axis=1)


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
