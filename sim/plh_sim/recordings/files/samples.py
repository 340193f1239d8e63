"""A recording as a stream of complex samples, and the reading of binary ones."""

import hashlib
import json
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from plh.codes.builtin import BUILT_IN, load_code
from plh.codes.codebook import Codebook
from plh.codes.codebook_file import codebook_from_json
from plh.errors import PlhError, PlhWarning, brief
from plh_sim.recordings.files.source import Source, chunks

Block = NDArray[np.complex64]
Progress = Callable[[float], None]
"""Told the fraction of the work that is done."""
Opener = Callable[[], AbstractContextManager[IO[bytes]]]

BLOCK_SAMPLES = 1 << 17
ENDLESS = 1 << 63
"""A byte past the end of any file."""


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
    format: str | None = field(default=None, init=False)
    """The name that `open_recording` knew it by."""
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
            return load_code(noted, bool(self.noted("pilots")))
        try:
            return load_code(codebook_from_json(json.dumps(noted)), bool(self.noted("pilots")))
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
    """The first byte of each span, and the byte after its last. A pipe's stops at `ENDLESS`."""
    sha512: str | None = None
    """The checksum of the whole file."""

    def read(self, progress: Progress) -> Iterator[Block]:
        return whole_samples(self.name, self._bytes(progress), self.type)

    def _bytes(self, progress: Progress) -> Iterator[bytes]:
        digest = hashlib.sha512()
        done = 0
        with self.open() as file:
            for start, stop in self.spans:
                for wanted, end in ((False, start), (True, stop)):
                    for data in chunks(file, end - done):
                        done += len(data)
                        if self.sha512:
                            digest.update(data)
                        if wanted:
                            progress(done / self.spans[-1][1])
                            yield data
                if done < stop < ENDLESS:
                    raise PlhError(f"{self.name} is truncated; copy it again")
            for data in chunks(file, ENDLESS if self.sha512 else 0):
                digest.update(data)
        if self.sha512 and digest.hexdigest() != self.sha512.strip().lower():
            raise PlhError(
                f"{self.name} does not match its core:sha512, so it is truncated or altered; "
                "copy it again, or give --no-checksum"
            )


def whole_samples(name: Path, pieces: Iterable[bytes], sample_type: SampleType) -> Iterator[Block]:
    """The samples in these bytes, however they are cut. A part of one at the end is warned of."""
    size, rest = sample_type.sample_bytes, b""
    for piece in pieces:
        data = rest + piece
        whole = len(data) // size * size
        rest = data[whole:]
        if whole:
            yield sample_type.components(data[:whole]).view(np.complex64)
    if rest:
        warn(
            f"{name} ends in the middle of a sample of {size} bytes, so it was cut short or "
            "is in another format; every whole sample was read"
        )


def warn(message: str) -> None:
    warnings.warn(message, PlhWarning, stacklevel=2)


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


def plain_recording(
    path: Path | Source,
    sample_type: SampleType,
    start: int,
    stop: int = ENDLESS,
    sample_rate: float | None = None,
    frequency: float | None = None,
) -> Recording:
    """Interleaved samples that lie between two bytes of a file. `frequency` is the radio's."""
    source = Source.of(path)
    path, size = source.path, source.size
    if size is not None:
        stop = size if stop == ENDLESS else stop
        if stop > size:
            raise PlhError(f"{path} is truncated: it has {size} of its {stop} bytes; copy it again")
    data = Interleaved(path, source.open, sample_type, ((start, stop),))
    if sample_type.sigmf is None:
        return Recording(path, data.read, sample_rate, is_live=source.is_pipe)
    trailer = 0 if size is None else size - stop + (stop - start) % sample_type.sample_bytes
    fields = {"core:datatype": sample_type.sigmf, "core:trailing_bytes": trailer}
    capture = {"core:header_bytes": start, "core:frequency": frequency}
    metadata = {
        "global": {key: value for key, value in fields.items() if value},
        "captures": [{"core:sample_start": 0} | {k: v for k, v in capture.items() if v}],
    }
    data_file = None if source.is_pipe else path
    return Recording(path, data.read, sample_rate, metadata, data_file, is_live=source.is_pipe)
