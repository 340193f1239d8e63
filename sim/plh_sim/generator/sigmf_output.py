"""A generated signal as a SigMF pair or archive."""

import hashlib
import json
import shutil
import tarfile
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from plh.codes.builtin import is_built_in
from plh.codes.codebook import Codebook
from plh.codes.codebook_file import codebook_to_json
from plh.errors import PlhError, PlhWarning, brief, require_number
from plh.files import check_writable, replacing
from plh_sim.generator.frames import Transmission
from plh_sim.generator.link import Link, frame_edges, waveform
from plh_sim.generator.overwriting import check_replaceable
from plh_sim.recordings.files.formats import RAW, format_named, names_other_format
from plh_sim.recordings.files.samples import Progress, no_progress
from plh_sim.recordings.files.sigmf_files import DATA, META, Metadata, pair_paths
from plh_sim.recordings.reports.annotations import GENERATOR, annotation, metadata_lines

_HARMLESS_CLIPPING = 1e-3


def write_signal(
    path: str | Path,
    transmission: Transmission,
    link: Link,
    format: str = "cf32",
    symbol_rate: float = 1e6,
    progress: Progress = no_progress,
) -> Path:
    """Write a pair or, for a name that ends in .sigmf, an archive. Gives the file to decode."""
    path = Path(path)
    if (sample_type := RAW.get(format_named(format))) is None:
        raise PlhError(f"cannot write samples as {brief(format)}; give one of {', '.join(RAW)}")
    if names_other_format(path):
        raise PlhError(
            f"{path} would not be what its name says; end it in {META} or .sigmf. "
            f"The {DATA} file is raw, in the --format that you give"
        )
    require_number("the symbol rate", symbol_rate, 1, 1e9)
    is_archive = path.suffix.lower() == ".sigmf"
    targets = (path,) if is_archive else pair_paths(path)
    for target in (path, *targets):
        check_writable(target)
    check_replaceable(targets)
    total = frame_edges(transmission, link)[-1]
    _check_room(path, total * sample_type.sample_bytes * (2 if is_archive else 1))

    def write_pair(meta: Path, data: Path) -> None:
        digest, done, clipped = hashlib.sha512(), 0, 0
        with data.open("wb") as file:
            for block in waveform(transmission, link):
                file.write(stored := sample_type.store(block))
                digest.update(stored)
                clipped += int(np.count_nonzero(np.abs(block.view(np.float32)) > 1))
                progress((done := done + len(block)) / total)
        if sample_type.kind != "f" and (share := clipped / (2 * total)) > _HARMLESS_CLIPPING:
            message = f"{share:.1%} of the values are clipped; lower --level unless that is meant"
            warnings.warn(message, PlhWarning, stacklevel=1)
        fields = {
            "core:datatype": sample_type.sigmf,
            "core:sample_rate": symbol_rate * link.sps,
            "core:sha512": digest.hexdigest(),
            "core:recorder": GENERATOR,
            "plh:code": _described(transmission.code),
            **({"plh:pilots": True} if transmission.code.pilots else {}),
            "plh:root": transmission.root,
            **{f"plh:{key}": value for key, value in vars(link).items() if value is not None},
        }
        lines = metadata_lines(fields, [{"core:sample_start": 0}], _truth(transmission, link))
        with meta.open("w", encoding="utf-8") as text:
            text.writelines(lines)

    with replacing(targets[0]) as first:
        if is_archive:
            with tempfile.TemporaryDirectory(prefix=".", dir=first.parent) as folder:
                write_pair(Path(folder, path.stem + META), Path(folder, path.stem + DATA))
                with tarfile.open(first, "w") as archive:
                    archive.add(folder, path.stem, filter=_anonymous)
        else:
            with replacing(targets[-1]) as data:
                write_pair(first, data)
    return targets[0]


def _truth(transmission: Transmission, link: Link) -> Iterator[Metadata]:
    edges = frame_edges(transmission, link)
    frames = zip(transmission.words, transmission.vlsnr, edges, edges[1:], strict=False)
    for word, vlsnr, start, stop in frames:
        yield annotation(GENERATOR, start, stop - start, word.name, id=int(word.id), vlsnr=vlsnr)


def _described(code: Codebook) -> object:
    """A built-in code's name, or any other code in full."""
    return code.name if is_built_in(code) else json.loads(codebook_to_json(code))


def _check_room(path: Path, size: int) -> None:
    free = shutil.disk_usage(next(p for p in path.absolute().parents if p.exists())).free
    if size > free:
        raise PlhError(
            f"{path} needs {size / 1e9:,.1f} GB and {free / 1e9:,.1f} GB are free; "
            "give fewer frames, or a narrower --format"
        )


def _anonymous(member: tarfile.TarInfo) -> tarfile.TarInfo:
    """No owner and no date, so that the same seed gives the same bytes."""
    member.uid = member.gid = member.mtime = 0
    member.uname = member.gname = ""
    member.mode = 0o755 if member.isdir() else 0o644
    return member
