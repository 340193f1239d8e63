"""Finding and decoding the frames of a recording. docs/recordings.md is the manual."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from plh.codes.codebook import Codebook
from plh_sim.recordings.files.formats import open_recording
from plh_sim.recordings.files.samples import Recording
from plh_sim.recordings.files.text_layout import TextOptions
from plh_sim.recordings.front_end.core_receiver import CoreReceiver, core_input
from plh_sim.recordings.front_end.frame import Frame
from plh_sim.recordings.front_end.receiver import Receiver
from plh_sim.recordings.front_end.settings import FrontEnd

__all__ = [
    "CoreReceiver",
    "Frame",
    "FrontEnd",
    "Receiver",
    "Recording",
    "TextOptions",
    "core_input",
    "header_windows",
    "open_recording",
]


def header_windows(path: Path, code: Codebook, level_dbfs: float) -> NDArray[np.complex128]:
    """The window of every frame found, ready for a decoder: an array of shape (n, Lmax)."""
    recording = open_recording(path)
    return Receiver(recording, code, FrontEnd.of(recording, level_dbfs=level_dbfs)).windows()
