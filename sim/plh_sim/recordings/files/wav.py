"""Stereo WAV and RF64, as SDR programs save them: I on the left, Q on the right.

SciPy's reader cannot stream 24-bit samples, and the standard library's knows no floats.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from plh.errors import PlhError
from plh_sim.recordings.files.samples import (
    ENDLESS,
    Recording,
    SampleType,
    plain_recording,
    warn,
    whole_samples,
)
from plh_sim.recordings.files.source import Source, chunks, skip

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_MOST_CHUNKS = 1000
_AFTER_THE_DATA = re.compile(rb"\0?(?:\w[\w ]{3}...\0|ID3|TAG|\Z)", re.DOTALL)
"""After any pad byte: a chunk of under 16 MiB, a music player's tag, or the file's end."""
_LOOK_PAST = 9


@dataclass(frozen=True)
class _Padded(SampleType):
    """Samples narrower than their container, such as 24 bits in 32."""

    used_bits: int = 24

    @property
    def sigmf(self) -> None:
        return None

    def components(self, data: bytes) -> NDArray[np.float32]:
        values = super().components(data)
        if self.bits != 24 and 0 <= values.min() <= values.max() < 1 << self.used_bits:
            # Some recorders fill the top of the container with zeros, not with the sign.
            return np.where(values < 1 << self.used_bits - 1, values, values - 2**self.used_bits)
        return values


def open_wav(path: Path | Source) -> Recording:
    """The header's length is believed only if the file ends there, or another chunk begins."""
    source = Source.of(path)
    path = source.path
    try:
        with source.look() as file:
            header, start, length = _header(path, file)
        sample_type, rate = _format(path, header[b"fmt "])
        if b"ds64" in header:
            (length,) = struct.unpack_from("<Q", header[b"ds64"], 8)
    except (struct.error, KeyError):
        raise PlhError(f"{path} has a truncated or damaged WAV header; copy it again") from None
    if source.size is None:
        pieces = partial(_piped_data, source, start, length)
        return Recording(
            path, lambda _: whole_samples(path, pieces(), sample_type), rate, is_live=True
        )
    with source.look() as file:
        file.seek(min(start + length, source.size))
        if start + length > source.size or not _AFTER_THE_DATA.match(file.read(_LOOK_PAST)):
            _warn_of_length(path, length, source.size - start)
            length = source.size - start
    return plain_recording(source, sample_type, start, start + length, rate)


def _piped_data(source: Source, start: int, length: int) -> Iterator[bytes]:
    found = 0
    with source.open() as file:
        skip(file, start)
        for data in chunks(file, length):
            found += len(data)
            yield data
        if not _AFTER_THE_DATA.match(after := file.read(_LOOK_PAST)):
            for data in chain([after], chunks(file, ENDLESS)):
                found += len(data)
                yield data
    _warn_of_length(source.path, length, found)


def _warn_of_length(path: Path, stated: int, found: int) -> None:
    # A recorder that cannot go back to the header writes 0, or about 2 or 4 GiB.
    is_placeholder = stated % (1 << 31) == 0 or -stated % (1 << 31) <= 1 << 16
    if found == stated or is_placeholder:
        return
    fault = "it was cut short" if found < stated else "its header was not brought up to date"
    warn(
        f"{path} holds {found:,} bytes of samples and its header says {stated:,}, so {fault}; "
        "all that is there was read"
    )


def _header(path: Path, file: IO[bytes]) -> tuple[dict[bytes, bytes], int, int]:
    """The opening of each chunk before the data, then the data's first byte and length."""
    mark, _, kind = struct.unpack("<4sI4s", file.read(12))
    if mark not in (b"RIFF", b"RF64", b"BW64") or kind != b"WAVE":
        raise PlhError(f"{path} is not a WAV file; give its real format with --format")
    openings: dict[bytes, bytes] = {}
    start = 12
    for _ in range(_MOST_CHUNKS):
        name, length = struct.unpack("<4sI", file.read(8))
        start += 8
        if name == b"data":
            return openings, start, length
        openings[name] = file.read(min(length, 64))
        skip(file, length + length % 2 - len(openings[name]))
        start += length + length % 2
    raise KeyError(b"data")


def _format(path: Path, chunk: bytes) -> tuple[SampleType, float | None]:
    tag, channels, rate, _, block, bits = struct.unpack_from("<HHIIHH", chunk)
    if tag == _EXTENSIBLE:
        (tag,) = struct.unpack_from("<H", chunk, 24)
    if channels != 2:
        raise PlhError(f"{path} has {channels} channel(s); give stereo, with I left and Q right")
    bits = -(-bits // 8) * 8
    container = max(bits, block // channels * 8)
    if tag == _PCM and 8 < bits < container <= 32:
        return _Padded("i", container, used_bits=bits), float(rate) or None
    if tag == _PCM and 8 <= bits == container <= 32:
        return SampleType("u" if bits == 8 else "i", bits), float(rate) or None
    if tag == _FLOAT and container in (32, 64):
        return SampleType("f", container), float(rate) or None
    raise PlhError(f"{path} holds compressed or unusual audio; save it as PCM or float")
