"""Stereo WAV and RF64, as SDR programs save them: I on the left, Q on the right.

SciPy's reader cannot stream 24-bit samples, and the standard library's knows no floats.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from plh.errors import PlhError
from plh_sim.recordings.files.samples import (
    ENDLESS,
    Block,
    Progress,
    Recording,
    SampleType,
    plain_recording,
    warn,
    whole_samples,
)
from plh_sim.recordings.files.source import Source, chunks, skip

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_MOST_CHUNKS = 1000
_AFTER_THE_DATA = re.compile(rb"\0?(?:\w[\w ]{3}...\0|RIFF|data|ID3|TAG|\Z)", re.DOTALL)
"""After any pad byte: a chunk of under 16 MiB, more samples, a player's tag, or the end."""

Openings = dict[bytes, bytes]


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
    if source.size is not None:
        with source.look() as file:
            file.seek(min(start + length, source.size))
            after = _what_follows(file)
            is_sound = start + length <= source.size and _AFTER_THE_DATA.match(after)
            if not is_sound:
                _warn_of_length(path, length, source.size - start)
                length = source.size - start
            if not is_sound or _next_data(path, file, after, header) is None:
                return plain_recording(source, sample_type, start, start + length, rate)

    def read(progress: Progress) -> Iterator[Block]:
        return whole_samples(path, _all_data(source, start, length, header, progress), sample_type)

    return Recording(path, read, rate, is_live=source.is_pipe)


def _all_data(
    source: Source, start: int, length: int | None, header: Openings, progress: Progress
) -> Iterator[bytes]:
    """Every data chunk in turn. A KiwiSDR writes a time stamp between each two."""
    stated = found = 0
    with source.open() as file:
        skip(file, start)
        while length is not None:
            stated += length
            for data in chunks(file, length):
                found += len(data)
                progress(found / (source.size or ENDLESS))
                yield data
            if not _AFTER_THE_DATA.match(after := _what_follows(file)):
                for data in chain([after], chunks(file, ENDLESS)):
                    found += len(data)
                    yield data
                break
            length = _next_data(source.path, file, after, header)
    _warn_of_length(source.path, stated, found)


def _what_follows(file: IO[bytes]) -> bytes:
    """Any pad byte, then as much as a chunk's name and length."""
    after = file.read(8)
    return after + file.read(1) if after.startswith(b"\0") else after


def _next_data(path: Path, file: IO[bytes], after: bytes, header: Openings) -> int | None:
    """Read on to a further data chunk, and give its length."""
    try:
        openings, _, length = _up_to_data(file, after[-8:])
    except (struct.error, KeyError):
        return None
    if openings.get(b"fmt ", header[b"fmt "])[:16] != header[b"fmt "][:16]:
        raise PlhError(f"{path} joins WAV files of different formats; decode each by itself")
    return length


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


def _header(path: Path, file: IO[bytes]) -> tuple[Openings, int, int]:
    """The opening of each chunk before the data, then the data's first byte and length."""
    mark, _, kind = struct.unpack("<4sI4s", file.read(12))
    if mark not in (b"RIFF", b"RF64", b"BW64") or kind != b"WAVE":
        raise PlhError(f"{path} is not a WAV file; give its real format with --format")
    openings, count, length = _up_to_data(file, file.read(8))
    return openings, 12 + count, length


def _up_to_data(file: IO[bytes], head: bytes) -> tuple[Openings, int, int]:
    """The same from any chunk's head on, with bytes counted from there."""
    openings: Openings = {}
    count = 0
    for _ in range(_MOST_CHUNKS):
        name, length = struct.unpack("<4sI", head)
        if name == b"data":
            return openings, count + 8, length
        length = 4 if name == b"RIFF" else length + length % 2  # a second file, joined on
        openings[name] = file.read(min(length, 64))
        skip(file, length - len(openings[name]))
        count, head = count + 8 + length, file.read(8)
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
