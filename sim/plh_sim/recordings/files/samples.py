"""A recording as a stream of complex samples, and the reading of binary ones."""

import hashlib
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from plh.codes.builtin import BUILT_IN
from plh.codes.codebook import Codebook
from plh.codes.codebook_file import codebook_from_json
from plh.errors import PlhError, brief

Block = NDArray[np.complex64]
Progress = Callable[[float], None]
"""Told the fraction of the work that is done."""
Opener = Callable[[], AbstractContextManager[IO[bytes]]]

BLOCK_SAMPLES = 1 << 17


def no_progress(fraction: float) -> None:
    """The `Progress` of a caller who does not want it."""


@dataclass
class Recording:
    path: Path
    read: Callable[[Progress], Iterator[Block]]
    sample_rate: float | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict)
    """A SigMF description: the recording's own, or as much as its format tells."""
    data_file: Path | None = None
    """The file that a SigMF description can point at, if there is one."""
    metadata_file: Path | None = None
    is_live: bool = False
    """It comes through a pipe, so it can be read only once."""
    samples_read: int = field(default=0, init=False)
    """By the latest pass. Text does not tell its length beforehand."""

    def noted(self, key: str, extension: str = "plh") -> Any:
        """What the SigMF metadata notes of the signal under `extension:key`, or None."""
        return self.metadata.get("global", {}).get(f"{extension}:{key}")

    def noted_code(self) -> Codebook | None:
        """The codebook that `plh generate` used, or `dvbs2x` for metadata with `dvbs2:` keys."""
        noted = self.noted("code")
        if noted is None:
            is_standard = any(key.startswith("dvbs2:") for key in self.metadata.get("global", {}))
            return BUILT_IN["dvbs2x"]() if is_standard else None
        if isinstance(noted, str) and noted in BUILT_IN:
            return BUILT_IN[noted]()
        try:
            return codebook_from_json(json.dumps(noted))
        except PlhError as error:
            raise PlhError(f'{self.path}, "plh:code": {error}, or give --code') from None

    def blocks(self, progress: Progress = no_progress) -> Iterator[Block]:
        """Every sample, a block at a time. The scale is the file's own."""
        self.samples_read = 0
        for block in self.read(progress):
            if not np.isfinite(block.view(np.float32)).all():
                place = self.samples_read + int(np.argmin(np.isfinite(block)))
                raise PlhError(
                    f"{self.path}: sample {place} is NaN or infinite; "
                    "check the sample format, or zero such samples"
                )
            self.samples_read += len(block)
            yield block
        if not self.samples_read:
            raise PlhError(f"{self.path} holds no samples; record or copy it again")


@dataclass(frozen=True)
class SampleType:
    """How I and Q are each stored."""

    kind: str
    """f, i or u."""
    bits: int
    order: str = "<"

    @classmethod
    def from_sigmf(cls, datatype: object) -> "SampleType":
        found = re.fullmatch(
            r"([cr])(f32|f64|[iu]8|[iu]16|[iu]32)(_le|_be)?", str(datatype).strip().lower()
        )
        if not found or (found[3] is None and found[2][1:] != "8"):
            raise PlhError(
                f"the datatype {brief(datatype)} is not SigMF's; give one such as cf32_le or ci8"
            )
        if found[1] == "r":
            raise PlhError(f"the datatype {datatype} is real; give complex baseband, I and Q")
        return cls(found[2][0], int(found[2][1:]), ">" if found[3] == "_be" else "<")

    @property
    def sigmf(self) -> str | None:
        if self.bits not in ((32, 64) if self.kind == "f" else (8, 16, 32)):
            return None
        order = "" if self.bits == 8 else "_be" if self.order == ">" else "_le"
        return f"c{self.kind}{self.bits}{order}"

    @property
    def sample_bytes(self) -> int:
        return self.bits // 4

    def store(self, samples: Block) -> bytes:
        """Samples with a full scale of 1.0. Integers are rounded, and saturate."""
        values: np.ndarray = samples.view(np.float32)
        if self.kind != "f":
            half = 1 << self.bits - 1
            middle, low = (half - 0.5, 0) if self.kind == "u" else (0, -half)
            values = np.clip(np.rint(values * np.float64(half) + middle), low, low + 2 * half - 1)
        return values.astype(self._dtype).tobytes()

    @property
    def _dtype(self) -> str:
        return f"{self.order}{self.kind}{self.bits // 8}"

    def components(self, data: bytes) -> NDArray[np.float32]:
        if self.bits == 24:  # only WAV has these, and NumPy has no type for them
            wide = np.zeros((len(data) // 3, 4), np.uint8)
            wide[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
            return wide.view("<i4").ravel().astype(np.float32)
        values = np.frombuffer(data, self._dtype)
        if self.kind == "u":
            values = values - ((1 << self.bits) - 1) / 2
        with np.errstate(over="ignore", invalid="ignore"):
            return values.astype(np.float32, copy=False)


@dataclass(frozen=True)
class Interleaved:
    """Samples stored as I, Q, I, Q, in spans of a file's bytes."""

    name: Path
    open: Opener
    type: SampleType
    spans: tuple[tuple[int, int], ...]
    """The first byte of each span, and the byte after its last."""
    sha512: str | None = None
    """The checksum of the whole file."""

    def __post_init__(self) -> None:
        for start, stop in self.spans:
            if stop < start or (stop - start) % self.type.sample_bytes:
                raise PlhError(
                    f"{self.name} ends in the middle of a {self.type.sample_bytes}-byte sample, "
                    "so it is truncated or in another format; copy it again, or check the format"
                )

    def read(self, progress: Progress) -> Iterator[Block]:
        digest = hashlib.sha512()
        done = 0
        with self.open() as file:
            for start, stop in self.spans:
                for wanted, end in ((False, start), (True, stop)):
                    for data in self._chunks(file, end - done):
                        done += len(data)
                        if self.sha512:
                            digest.update(data)
                        if wanted:
                            progress(done / self.spans[-1][1])
                            yield self.type.components(data).view(np.complex64)
            while self.sha512 and (data := file.read(BLOCK_SAMPLES)):
                digest.update(data)
        if self.sha512 and digest.hexdigest() != self.sha512.strip().lower():
            raise PlhError(
                f"{self.name} does not match its core:sha512, so it is truncated or altered; "
                "copy it again, or give --no-checksum"
            )

    def _chunks(self, file: IO[bytes], count: int) -> Iterator[bytes]:
        while count > 0:
            size = min(count, BLOCK_SAMPLES * self.type.sample_bytes)
            data = file.read(size)
            if len(data) < size:
                raise PlhError(f"{self.name} is truncated; copy it again")
            count -= size
            yield data


def stretches(
    blocks: Iterable[Block], size: int, overlap: int
) -> Iterator[tuple[int, Block, bool]]:
    """The stream recut: each stretch's first sample, its samples, and whether it is the last."""
    held: list[Block] = []
    first = count = 0
    for block in blocks:
        held.append(block)
        count += len(block)
        while count > size:
            if len(held[0]) < size:
                held = [np.concatenate(held)]
            yield first, held[0][:size], False
            held = [each for each in (held[0][size - overlap :], *held[1:]) if len(each)]
            first, count = first + size - overlap, count - size + overlap
    yield first, np.concatenate(held), True


def file_size(path: Path) -> int:
    """The size of an ordinary, readable file."""
    try:
        if path.exists() and not path.is_file():
            raise PlhError(f"cannot read {path}: it is not an ordinary file; give a recording")
        with path.open("rb") as file:
            return file.seek(0, 2)
    except OSError as error:
        raise PlhError(f"cannot read {path}: {error.strerror}; check the path") from None


def plain_recording(
    path: Path, sample_type: SampleType, start: int, stop: int, sample_rate: float | None = None
) -> Recording:
    """Interleaved samples that lie between two bytes of a file."""
    size = file_size(path)
    if stop > size:
        raise PlhError(f"{path} is truncated: it has {size} of its {stop} bytes; copy it again")
    data = Interleaved(path, lambda: path.open("rb"), sample_type, ((start, stop),))
    if sample_type.sigmf is None:
        return Recording(path, data.read, sample_rate)
    trailer = {"core:trailing_bytes": size - stop} if stop < size else {}
    header = {"core:header_bytes": start} if start else {}
    metadata = {
        "global": {"core:datatype": sample_type.sigmf, **trailer},
        "captures": [{"core:sample_start": 0, **header}],
    }
    return Recording(path, data.read, sample_rate, metadata, path)
