"""Choosing the reader for a file. A name that does not settle the format is refused."""

import re
from pathlib import Path

from plh.errors import PlhError, brief
from plh_sim.recordings.files import sigmf_files
from plh_sim.recordings.files.npy import open_npy
from plh_sim.recordings.files.samples import Recording, SampleType, file_size, plain_recording
from plh_sim.recordings.files.text import open_text
from plh_sim.recordings.files.text_layout import TextOptions
from plh_sim.recordings.files.wav import open_wav

RAW = {
    "cf32": SampleType("f", 32),
    "cf64": SampleType("f", 64),
    "cs32": SampleType("i", 32),
    "cs16": SampleType("i", 16),
    "cs8": SampleType("i", 8),
    "cu8": SampleType("u", 8),
}
FORMATS = (*RAW, "sigmf", "wav", "npy", "text")

_OTHER_NAMES = {
    "cf32": "fc32 cfile complex cf32_le",
    "cf64": "fc64 cf64_le",
    "cs32": "sc32 ci32 ci32_le",
    "cs16": "sc16 ci16 c16 ci16_le",
    "cs8": "sc8 ci8 c8",
    "cu8": "uc8",
    "sigmf": "sigmf-meta sigmf-data",
    "wav": "wave rf64",
    "text": "txt csv tsv",
}
_MARKS = {"npy": rb"\x93NUMPY", "wav": rb"(RIFF|RF64|BW64).{4}WAVE"}
_BY_NAME = {
    name: format for format in FORMATS for name in (format, *_OTHER_NAMES.get(format, "").split())
}


def open_recording(
    path: str | Path,
    format: str | None = None,
    *,
    text: TextOptions | None = None,
    checksum: bool = True,
) -> Recording:
    """Open a recording in one of `FORMATS`; by default the one that its name ends in."""
    path = Path(path)
    format = _format_of(path) if format is None else format_named(format)
    if format == "text":
        return open_text(path, text or TextOptions())
    if text not in (None, TextOptions()):
        raise PlhError(f"--columns, --numbers and --valid are for text, not {format}; drop them")
    if format in RAW:
        _refuse_container(path, format)
        return plain_recording(path, RAW[format], 0, file_size(path))
    if format == "sigmf":
        is_archive = path.name.lower().endswith(sigmf_files.ARCHIVES)
        return (sigmf_files.open_archive if is_archive else sigmf_files.open_pair)(path, checksum)
    return open_wav(path) if format == "wav" else open_npy(path)


def format_named(format: str) -> str:
    if (known := _BY_NAME.get(format.strip().lower().lstrip("."))) is None:
        raise PlhError(f"unknown format {brief(format)}; give one of {', '.join(FORMATS)}")
    return known


def names_other_format(path: Path) -> bool:
    """Whether the name promises something other than a SigMF pair or plain archive."""
    is_compressed = path.name.lower().endswith(sigmf_files.ARCHIVES[1:])
    return is_compressed or _BY_NAME.get(path.suffix[1:].lower(), "sigmf") != "sigmf"


def _refuse_container(path: Path, format: str) -> None:
    """Read as samples, its header would shift every position, or swap I and Q."""
    file_size(path)
    with path.open("rb") as file:
        head = file.read(12)
    for other, mark in _MARKS.items():
        if re.match(mark, head, re.DOTALL):
            raise PlhError(f"{path} is a {other} file and not raw {format}; give --format {other}")


def _format_of(path: Path) -> str:
    if path.name.lower().endswith(sigmf_files.ARCHIVES):
        return "sigmf"
    if not path.is_file() and sigmf_files.pair_paths(path)[0].is_file():
        return "sigmf"
    file_size(path)
    if (known := _BY_NAME.get(path.suffix[1:].lower())) is None:
        raise PlhError(
            f"the name {path} does not tell how its samples are stored; "
            f"give --format with one of {', '.join(FORMATS)}"
        )
    return known
