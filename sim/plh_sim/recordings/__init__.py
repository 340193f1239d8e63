"""Finding and decoding the frames of a recording. docs/recordings.md is the manual."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from plh.codebook import Codebook
from plh_sim.recordings.formats import open_recording
from plh_sim.recordings.receiver import Frame, FrontEnd, Receiver
from plh_sim.recordings.samples import Recording
from plh_sim.recordings.text_layout import TextOptions

__all__ = [
    "Frame",
    "FrontEnd",
    "Receiver",
    "Recording",
    "TextOptions",
    "header_windows",
    "open_recording",
]


def header_windows(path: Path, code: Codebook, level_dbfs: float) -> NDArray[np.complex128]:
    """The window of every frame found, ready for a decoder: an array of shape (n, Lmax)."""
    recording = open_recording(path)
    return Receiver(recording, code, FrontEnd.of(recording, level_dbfs=level_dbfs)).windows()
