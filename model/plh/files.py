"""Reading text however it was saved, and writing files whole or not at all."""

import codecs
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from plh.errors import PlhError

MAX_TEXT_BYTES = 64 << 20

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def text_encoding(head: bytes) -> str:
    """The encoding that a file's first bytes show."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head[1:2] == b"\0" and head[:1] != b"\0":
        return "utf-16-le"
    if head[:1] == b"\0" and head[1:2] != b"\0":
        return "utf-16-be"
    return "utf-8-sig"


def read_text(path: Path) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file. A code page is ambiguous, so it is refused."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise PlhError(f"cannot read {path}: {error.strerror}; check the path") from None
    if len(data) > MAX_TEXT_BYTES:
        raise PlhError(f"{path} is over the limit of {MAX_TEXT_BYTES >> 20} MiB; check the path")
    try:
        return data.decode(text_encoding(data)).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise PlhError(f"{path}, line {line}: not Unicode text; save the file as UTF-8") from None


def check_writable(path: Path) -> None:
    """Refuse an output file that cannot be written, before any work is spent on it."""
    if path.is_dir():
        raise PlhError(f"cannot write {path}: it is a folder; give a file name")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir():
        raise PlhError(f"cannot write {path}: {folder} is a file; choose another place")
    if not os.access(path if path.exists() else folder, os.W_OK):
        raise PlhError(f"cannot write {path}: permission denied; choose another place")


def same_file(first: Path, second: Path) -> bool:
    """Whether two paths name one file, through links of either kind, or will once it is written."""
    first, second = Path(os.path.realpath(first)), Path(os.path.realpath(second))
    return first == second or (first.exists() and second.exists() and first.samefile(second))


def guard_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Refuse an output that cannot be written, that is an input, or that is another output."""
    sources = [path for path in inputs if path]
    checked: list[Path] = []
    for path in filter(None, outputs):
        check_writable(path)
        if path.exists() and not path.is_file():  # a pipe or a device holds nothing to lose
            continue
        for source in sources:
            if same_file(path, source):
                raise PlhError(
                    f"writing {path} would overwrite the input {source}; choose another name"
                )
        if any(same_file(path, other) for other in checked):
            raise PlhError(f"{path} is named for two things; give each its own file")
        checked.append(path)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch path that becomes `path` only if the block succeeds."""
    check_writable(path)
    if path.exists() and not path.is_file():  # a pipe or a device must not be renamed over
        yield path
        return
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{secrets.token_hex(4)}.part{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise PlhError(f"cannot write {path}: {error.strerror}; choose another place") from None


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write every file, or none if one fails."""
    with ExitStack() as stack:
        for path, content in contents.items():
            data = content.encode() if isinstance(content, str) else content
            stack.enter_context(replacing(path)).write_bytes(data)


def json_number(text: str) -> float:
    """For `parse_float`: some tools write even a count with a point, as MATLAB's 1.0E+6."""
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value
