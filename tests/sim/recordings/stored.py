"""Samples to store in files of every format, and checks of what is read back."""

import os
import threading
from contextlib import contextmanager, suppress

import numpy as np
import pytest

from plh.errors import PlhError
from plh_sim.recordings import open_recording
from plh_sim.recordings.files.samples import BLOCK_SAMPLES
from sim.recordings.signals import read_back

PAIRS = np.random.default_rng(1).integers(-128, 128, (BLOCK_SAMPLES + 50, 2))
SAMPLES = PAIRS @ [1, 1j]


def assert_holds(path, expected=SAMPLES, **options):
    np.testing.assert_array_equal(read_back(open_recording(path, **options)), expected)


def assert_refused(path, reason, **options):
    with pytest.raises(PlhError, match=reason):
        read_back(open_recording(path, **options))


def stored(dtype):
    """The bytes, and the samples that they stand for: unsigned ones are centred."""
    dtype = np.dtype(dtype)
    if dtype.kind != "u":
        return PAIRS.astype(dtype).tobytes(), SAMPLES
    return (PAIRS + 2 ** (8 * dtype.itemsize - 1)).astype(dtype).tobytes(), SAMPLES + 0.5 + 0.5j


@contextmanager
def piped(path, data):
    """A named pipe at this path, which gives these bytes in pieces that cut samples."""

    def write():
        with suppress(BrokenPipeError), path.open("wb", buffering=0) as pipe:
            for first in range(0, len(data), 4093):
                pipe.write(data[first : first + 4093])

    os.mkfifo(path)
    threading.Thread(target=write, daemon=True).start()
    yield path
    path.unlink()
