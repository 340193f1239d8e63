"""SigMF pairs and archives. They are read as streams, so even a compressed one may be huge."""

import json
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from plh.errors import PlhError, brief, require_number, require_type, require_whole
from plh.files import MAX_TEXT_BYTES, json_number, read_text, text_encoding
from plh_sim.recordings.files.samples import (
    ENDLESS,
    Interleaved,
    Opener,
    Recording,
    SampleType,
    warn,
)
from plh_sim.recordings.files.source import Source, file_size, is_pipe

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
EXTENSION_VERSION = "1.1.0"
"""The version of the `plh:` keys, which docs/sigmf.md defines."""
PILOTS_VERSION = "2.0.0"
"""With `plh:pilots`. A plh that would ignore that key, and misread the frames, refuses this."""
_KNOWN_EXTENSIONS = ("plh", "dvbs2")

Metadata = dict[str, Any]


def pair_paths(path: Path) -> tuple[Path, Path]:
    """The metadata and the data file, from either of them or from their common stem."""
    stem = path.with_suffix("") if path.suffix.lower() in (META, DATA) else path
    meta, data = (
        path if path.suffix.lower() == ending else Path(f"{stem}{ending}")
        for ending in (META, DATA)
    )
    return meta, data


def read_metadata(path: Path) -> Metadata:
    return _parse(path, read_text(path))


def open_pair(path: Path, checksum: bool) -> Recording:
    meta, data = pair_paths(path)
    if is_pipe(path) and not meta.is_file():
        raise PlhError(f"{path} is a pipe, and SigMF needs files; give the samples' own --format")
    if path.is_file() and not meta.exists():
        raise PlhError(f"{meta} is missing; put it beside {path.name}, or give --format")
    metadata = read_metadata(meta)
    if named := metadata["global"].get("core:dataset"):
        data = meta.parent / str(named)
    if metadata["global"].get("core:metadata_only") and not data.exists():
        raise PlhError(f"{meta} describes no samples of its own; give the recording itself")
    source = Source(data)
    samples = _samples(data, metadata, source.open, source.size, checksum)
    rate = metadata["global"].get("core:sample_rate")
    return Recording(path, samples.read, rate, metadata, data, meta, source.is_pipe)


def open_archive(path: Path, checksum: bool) -> Recording:
    file_size(path)
    with _members(path) as (sizes, open_member):
        # macOS adds a ._ twin of each file to the archives that it makes.
        metas = [n for n in sizes if n.endswith(META) and not Path(n).name.startswith("._")]
        if len(metas) != 1:
            raise PlhError(f"{path} holds {len(metas)} recordings; unpack it and give one {META}")
        text = open_member(metas[0]).read(MAX_TEXT_BYTES)
    metadata = _parse(path, text.decode(text_encoding(text), errors="replace"))
    name = metas[0].removesuffix(META) + DATA
    if name not in sizes and (named := metadata["global"].get("core:dataset")):
        name = str(PurePosixPath(name).parent / str(named))
    if name not in sizes:
        raise PlhError(f"{path} has no {name}; pack the archive again")

    @contextmanager
    def open_data() -> Iterator[IO[bytes]]:
        with _members(path) as (_, open_member):
            yield open_member(name)

    source = _samples(path, metadata, open_data, sizes[name], checksum)
    return Recording(path, source.read, metadata["global"].get("core:sample_rate"), metadata)


@contextmanager
def _members(path: Path) -> Iterator[tuple[dict[str, int], Callable[[str], Any]]]:
    """The size of each file in an archive, and a way to open one."""
    try:
        if path.suffix.lower() == ".zip":
            with zipfile.ZipFile(path) as packed:
                yield {each.filename: each.file_size for each in packed.infolist()}, packed.open
        else:
            with tarfile.open(path) as tar:
                yield {each.name: each.size for each in tar if each.isfile()}, tar.extractfile
    except (tarfile.TarError, zipfile.BadZipFile, EOFError, zlib.error, lzma.LZMAError):
        raise PlhError(f"{path} is truncated or not a SigMF archive; copy it again") from None


def _parse(path: Path, text: str) -> Metadata:
    try:
        metadata = json.loads(text, parse_float=json_number)
    except (ValueError, RecursionError) as error:
        raise PlhError(f"{path} is not valid JSON ({error}); mend it or copy it again") from None
    try:
        _check(metadata)
    except PlhError as error:
        raise PlhError(f"{path}: {error}") from None
    return metadata


def _check(metadata: Any) -> None:
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise PlhError('it has no "global" object; give SigMF metadata')
    fields = metadata["global"] = {k: v for k, v in metadata["global"].items() if v is not None}
    if "core:datatype" not in fields:
        raise PlhError('it has no "core:datatype"; add one, such as "cf32_le"')
    SampleType.from_sigmf(fields["core:datatype"])
    if fields.get("core:num_channels", 1) != 1:
        raise PlhError(f"it has {brief(fields['core:num_channels'])} channels; save one alone")
    if "core:sample_rate" in fields:
        require_number("core:sample_rate", fields["core:sample_rate"], 1e-9, 1e15)
    require_type("plh:pilots", fields.get("plh:pilots", False), bool, "true or false")
    for key in ("core:trailing_bytes", "core:offset"):
        require_whole(key, fields.get(key, 0), 0, 2**63)
    if isinstance(versions := fields.get("core:extensions"), dict):  # as before SigMF 1.0
        fields["core:extensions"] = [
            {"name": name, "version": str(version), "optional": True}
            for name, version in versions.items()
        ]
    for key, holder in (
        ("captures", metadata),
        ("annotations", metadata),
        ("core:extensions", fields),
    ):
        entries = holder.get(key) or []
        if not isinstance(entries, list) or not all(isinstance(each, dict) for each in entries):
            raise PlhError(f'"{key}" is not a list of objects; mend it')
    for segment in (metadata.get("captures") or []) + (metadata.get("annotations") or []):
        for key in ("core:sample_start", "core:header_bytes"):
            require_whole(key, segment.get(key, 0), 0, 2**63)
    (metadata.get("captures") or []).sort(key=sample_start)
    _check_versions(fields)


def sample_start(segment: Metadata) -> int:
    return segment.get("core:sample_start", 0)


def _check_versions(fields: Metadata) -> None:
    if re.match(r"v?([2-9]|\d\d)", version := str(fields.get("core:version"))):
        raise PlhError(f"it is SigMF {brief(version)}, and plh reads version 1; upgrade plh")
    for extension in fields.get("core:extensions") or []:
        name, major = extension.get("name"), str(extension.get("version")).split(".")[0]
        if name == "plh" and major not in (EXTENSION_VERSION[0], PILOTS_VERSION[0]):
            raise PlhError("its plh keys are newer than this plh reads; upgrade plh")
        if extension.get("optional") is False and name not in _KNOWN_EXTENSIONS:
            raise PlhError(
                f"it requires the extension {brief(name)}, which plh does not know; if the "
                'samples can be read without it, set its "optional" to true'
            )


def _samples(
    name: Path, metadata: Metadata, opener: Opener, size: int | None, check: bool
) -> Interleaved:
    """A capture may open with header bytes, and the file may end with trailing ones."""
    fields = metadata["global"]
    sample_type = SampleType.from_sigmf(fields["core:datatype"])
    spans = []
    byte, sample = 0, fields.get("core:offset", 0)
    for capture in metadata.get("captures") or []:
        if header := capture.get("core:header_bytes"):
            first = max(capture.get("core:sample_start", 0), sample)
            stop = byte + (first - sample) * sample_type.sample_bytes
            spans.append((byte, stop))
            byte, sample = stop + header, first
    trailer = fields.get("core:trailing_bytes", 0)
    if size is None and trailer:
        raise PlhError(f"{name} is a pipe, so its trailing bytes cannot be told; save it to a file")
    end = ENDLESS if size is None else size - trailer
    if end < 0:
        raise PlhError(
            f"{name} is truncated: it is shorter than core:trailing_bytes; copy it again"
        )
    spans = [(min(start, end), min(stop, end)) for start, stop in [*spans, (byte, end)]]
    sha512 = str(fields.get("core:sha512", "")) if check else None
    if not sha512 and (byte > end or _described_samples(metadata) > _count(spans, sample_type)):
        warn(f"{name} is shorter than its metadata says; all that is there was read")
    return Interleaved(name, opener, sample_type, tuple(spans), sha512)


def _described_samples(metadata: Metadata) -> int:
    """The samples up to the start of the last capture or annotation."""
    segments = (metadata.get("captures") or []) + (metadata.get("annotations") or [])
    return max(map(sample_start, segments), default=0) - metadata["global"].get("core:offset", 0)


def _count(spans: list[tuple[int, int]], sample_type: SampleType) -> int:
    return sum(stop - start for start, stop in spans) // sample_type.sample_bytes
