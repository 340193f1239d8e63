"""Choosing the reader for a file. If neither its name nor its first bytes tell, it is refused."""

import re
from pathlib import Path

from plh.errors import PlhError, brief
from plh_sim.recordings.files import sigmf_files
from plh_sim.recordings.files.mat import open_mat
from plh_sim.recordings.files.npy import open_npy
from plh_sim.recordings.files.samples import Recording, SampleType, plain_recording
from plh_sim.recordings.files.sdriq import HEADER_BYTES, is_sdriq, open_sdriq
from plh_sim.recordings.files.source import STANDARD_INPUT, Source, is_pipe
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
FORMATS = (*RAW, "sigmf", "wav", "npy", "text", "mat", "sdriq")

_OTHER_NAMES = {
    "cf32": "fc32 cfile complex cf32_le c64 complex64",
    "cf64": "fc64 cf64_le c128 complex128",
    "cs32": "sc32 ci32 ci32_le",
    "cs16": "sc16 ci16 c16 ci16_le s16 complex32s",
    "cs8": "sc8 ci8 c8 complex16s",
    "cu8": "uc8 complex16u",
    "sigmf": "sigmf-meta sigmf-data",
    "wav": "wave rf64",
    "text": "txt csv tsv",
}
_BY_NAME = {
    name: format for format in FORMATS for name in (format, *_OTHER_NAMES.get(format, "").split())
}
_DISPUTED_ENDINGS = {
    ".c32": "integers (--format cs32) or floats (--format cf32)",
    ".f32": "real samples, which cannot be decoded, or I and Q (--format cf32)",
    ".s8": "real samples, which cannot be decoded, or I and Q (--format cs8)",
    ".u8": "real samples, which cannot be decoded, or I and Q (--format cu8)",
}
_GQRX_NAME = re.compile(r"gqrx_\d{8}_\d{6}_(\d{1,12})_([1-9]\d{0,11})_fc(.*)", re.IGNORECASE)
"""A copy may have more before it or after it, as in `…_fc (1).raw`."""

_MARKS = {
    "npy": rb"\x93NUMPY",
    "wav": rb"(RIFF|RF64|BW64).{4}WAVE",
    "mat": rb"MATLAB \d\.\d MAT-file",
}
_PCAP = "a pcap file, which holds packets; extract the samples from their payloads first"
_PCAPNG = _PCAP.replace("pcap", "pcapng")
_PACKED = "so its bytes are not samples; unpack it first, or into a pipe to `plh decode -`"
_UNREADABLE = {
    rb"(\xd4\xc3|\x4d\x3c)\xb2\xa1\x02\0|\xa1\xb2(\xc3\xd4|\x3c\x4d)\0\x02": _PCAP,
    rb"\n\r\r\n.{4}(\x4d\x3c\x2b\x1a|\x1a\x2b\x3c\x4d)": _PCAPNG,
    rb"\x1f\x8b\x08[\0\x08].{4}[\0\x02\x04]": f"compressed with gzip, {_PACKED}",
    rb"\xfd7zXZ\0": f"compressed with xz, {_PACKED}",
    rb"\x28\xb5\x2f\xfd": f"compressed with zstd, {_PACKED}",
    rb"BZh\d1AY&SY": f"compressed with bzip2, {_PACKED}",
    rb"PK\x03\x04.\0": "a zip archive or a spreadsheet; unpack it, or save the sheet as CSV",
    rb"\x89HDF\r\n": "an HDF5 file; save the samples as .npy, or as a .mat with -v7",
}
_UNREADABLE_ENDINGS = {
    ".pcap": _PCAP,
    ".pcapng": _PCAPNG,
    ".sigmf-collection": "a SigMF collection; give one of its recordings",
}


def open_recording(
    path: str | Path,
    format: str | None = None,
    *,
    text: TextOptions | None = None,
    checksum: bool = True,
    variable: str | None = None,
) -> Recording:
    """Open a recording in one of `FORMATS`; by default the one that its name ends in.

    `-` is standard input. `variable` names the signal in a .mat file.
    """
    path = Path(path)
    format = _format_by_name(path) if format is None else format_named(format)
    source = None if format == "sigmf" else Source(path)
    format = _checked_format(source, format) if source else "sigmf"
    _refuse_other_options(format, text, variable)
    if source:
        recording = _open(source, format, text, checksum, variable)
    elif path.name.lower().endswith(sigmf_files.ARCHIVES):
        recording = sigmf_files.open_archive(path, checksum)
    else:
        recording = sigmf_files.open_pair(path, checksum)
    recording.format = format
    return recording


def _open(
    source: Source, format: str, text: TextOptions | None, checksum: bool, variable: str | None
) -> Recording:
    path = source.path
    if format in RAW:
        gqrx = _GQRX_NAME.search(path.name)
        frequency, rate = map(float, gqrx.group(1, 2)) if gqrx else (None, None)
        return plain_recording(source, RAW[format], 0, sample_rate=rate, frequency=frequency)
    return {
        "text": lambda: open_text(source, text or TextOptions()),
        "wav": lambda: open_wav(source),
        "sdriq": lambda: open_sdriq(source, checksum),
        "npy": lambda: open_npy(path),
        "mat": lambda: open_mat(path, variable),
    }[format]()


def format_named(format: str) -> str:
    if (known := _BY_NAME.get(format.strip().lower().lstrip("."))) is None:
        raise PlhError(f"unknown format {brief(format)}; give one of {', '.join(FORMATS)}")
    return known


def names_other_format(path: Path) -> bool:
    """Whether the name promises something other than a SigMF pair or plain archive."""
    is_compressed = path.name.lower().endswith(sigmf_files.ARCHIVES[1:])
    return is_compressed or _BY_NAME.get(path.suffix[1:].lower(), "sigmf") != "sigmf"


def _format_by_name(path: Path) -> str | None:
    if path.name.lower().endswith(sigmf_files.ARCHIVES):
        return "sigmf"
    if not (path.is_file() or is_pipe(path)) and sigmf_files.pair_paths(path)[0].is_file():
        return "sigmf"
    is_gqrx = (gqrx := _GQRX_NAME.search(path.name)) and ".raw" in gqrx[3].lower()
    return _BY_NAME.get(path.suffix[1:].lower(), "cf32" if is_gqrx else None)


def _checked_format(source: Source, format: str | None) -> str:
    """A header that is read as samples would shift every position, or swap I and Q."""
    path, head = source.path, source.head(HEADER_BYTES)
    ending = path.suffix.lower()
    kinds = (kind for mark, kind in _UNREADABLE.items() if re.match(mark, head, re.DOTALL))
    if kind := next(kinds, None if format else _UNREADABLE_ENDINGS.get(ending)):
        raise PlhError(f"{path} is {kind}")
    marked = (name for name, mark in _MARKS.items() if re.match(mark, head, re.DOTALL))
    shown = next(marked, "sdriq" if is_sdriq(head) else None)
    if format and shown and shown != format:
        raise PlhError(f"{path} is a {shown} file and not {format}; give --format {shown}")
    if known := format or shown:
        return known
    if ending in _DISPUTED_ENDINGS:
        raise PlhError(
            f"tools disagree on what {ending} holds, so say which {path} is: "
            f"{_DISPUTED_ENDINGS[ending]}"
        )
    what = "standard input" if str(path) == STANDARD_INPUT else f"the name {path}"
    raise PlhError(
        f"{what} does not tell how its samples are stored; "
        f"give --format with one of {', '.join(FORMATS)}"
    )


def _refuse_other_options(format: str, text: TextOptions | None, variable: str | None) -> None:
    if format != "text" and text not in (None, TextOptions()):
        raise PlhError(f"--columns, --numbers and --valid are for text, not {format}; drop them")
    if format != "mat" and variable is not None:
        raise PlhError(f"--variable is for a .mat file, not {format}; drop it")
