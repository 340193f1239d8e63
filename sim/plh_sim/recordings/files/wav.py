"""Stereo WAV and RF64, as SDR programs save them: I on the left, Q on the right.

SciPy's reader cannot stream 24-bit samples, and the standard library's knows no floats.
"""

import struct
from pathlib import Path
from typing import IO

from plh.errors import PlhError
from plh_sim.recordings.files.samples import Recording, SampleType, file_size, plain_recording

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_MOST_CHUNKS = 1000


def open_wav(path: Path) -> Recording:
    size = file_size(path)
    try:
        with path.open("rb") as file:
            chunks, start, length = _chunks(path, file)
        sample_type, rate = _format(path, chunks[b"fmt "])
        if b"ds64" in chunks:
            (length,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)
    except (struct.error, KeyError):
        raise PlhError(f"{path} has a truncated or damaged WAV header; copy it again") from None
    # A recorder that is stopped short, or that passes 4 GiB, leaves no true length.
    if length in (0, 0xFFFFFFFF) or size - start - length >= 1 << 32:
        length = (size - start) // sample_type.sample_bytes * sample_type.sample_bytes
    return plain_recording(path, sample_type, start, start + length, float(rate) or None)


def _chunks(path: Path, file: IO[bytes]) -> tuple[dict[bytes, bytes], int, int]:
    """The opening of each chunk before the data, then the data's first byte and length."""
    mark, _, kind = struct.unpack("<4sI4s", file.read(12))
    if mark not in (b"RIFF", b"RF64", b"BW64") or kind != b"WAVE":
        raise PlhError(f"{path} is not a WAV file; give its real format with --format")
    chunks: dict[bytes, bytes] = {}
    for _ in range(_MOST_CHUNKS):
        name, length = struct.unpack("<4sI", file.read(8))
        start = file.tell()
        if name == b"data":
            return chunks, start, length
        chunks[name] = file.read(min(length, 64))
        file.seek(start + length + length % 2)
    raise KeyError(b"data")


def _format(path: Path, chunk: bytes) -> tuple[SampleType, int]:
    tag, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", chunk)
    if tag == _EXTENSIBLE:
        (tag,) = struct.unpack_from("<H", chunk, 24)
    if channels != 2:
        raise PlhError(f"{path} has {channels} channel(s); give stereo, with I left and Q right")
    bits = -(-bits // 8) * 8
    if tag == _PCM and 8 <= bits <= 32:
        return SampleType("u" if bits == 8 else "i", bits), rate
    if tag == _FLOAT and bits in (32, 64):
        return SampleType("f", bits), rate
    raise PlhError(f"{path} holds compressed or unusual audio; save it as PCM or float")
