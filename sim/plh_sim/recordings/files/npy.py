"""NumPy's .npy: complex numbers, or I and Q as two columns or two rows."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from plh.errors import PlhError
from plh_sim.recordings.files.samples import (
    BLOCK_SAMPLES,
    Block,
    Progress,
    Recording,
    SampleType,
    plain_recording,
)
from plh_sim.recordings.files.source import file_size


def open_npy(path: Path) -> Recording:
    file_size(path)
    try:
        array = np.lib.format.open_memmap(path, mode="r")  # only its header is read here
    except (ValueError, EOFError, SyntaxError):
        raise PlhError(
            f"{path} is truncated or not an array of numbers; save it again with numpy.save"
        ) from None
    values, dtype = array.squeeze(), array.dtype
    is_complex = dtype.kind == "c" and values.ndim <= 1
    is_pairs = dtype.kind in "if" and values.ndim == 2 and 2 in values.shape
    bits = dtype.itemsize * (4 if is_complex else 8)
    if not (is_complex or is_pairs) or bits > 64:
        raise PlhError(
            f"{path} holds {dtype} of shape {array.shape}; "
            "give complex numbers of shape (n,), or signed I and Q of shape (n, 2)"
        )
    part = SampleType("i" if dtype.kind == "i" else "f", bits, dtype.str[0].replace("|", "<"))
    if is_complex or (values if values.shape[1] == 2 else values.T).flags.c_contiguous:
        return plain_recording(path, part, array.offset, array.offset + array.nbytes)
    start, count = array.offset, array.size // 2
    return Recording(path, lambda progress: _planar(path, part, start, count, progress))


def _planar(
    path: Path, part: SampleType, start: int, count: int, progress: Progress
) -> Iterator[Block]:
    """All of I, then all of Q."""
    width = part.bits // 8
    with path.open("rb") as file:
        for first in range(0, count, BLOCK_SAMPLES):
            block = np.empty(min(BLOCK_SAMPLES, count - first), np.complex64)
            for plane, target in enumerate((block.real, block.imag)):
                file.seek(start + (plane * count + first) * width)
                target[:] = part.components(file.read(len(block) * width))
            progress((first + len(block)) / count)
            yield block
