"""Where a recording's bytes come from: an ordinary file, a named pipe or standard input."""

import io
import os
import stat
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from plh.errors import PlhError

STANDARD_INPUT = "-"

_PIPE_CHUNK = 1 << 16
_FILE_CHUNK = 1 << 20
_MOST_LOOKED_AT = 1 << 27


class Source:
    """A pipe cannot be wound back, so the bytes read through `look` are kept for `open`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_pipe = is_pipe(path)
        self.size = None if self.is_pipe else file_size(path)
        self._looked_at = bytearray()
        self._is_spent = False
        if self.is_pipe:
            self._descriptor = _open_pipe(path)
            weakref.finalize(self, os.close, self._descriptor)

    @classmethod
    def of(cls, source: "Path | Source") -> "Source":
        return source if isinstance(source, Source) else cls(source)

    def head(self, count: int) -> bytes:
        with self.look() as file:
            return file.read(count)

    def look(self) -> io.BufferedReader:
        """The bytes from the start, for reading a header."""
        return self._reader(keep=True)

    def open(self) -> io.BufferedReader:
        """The bytes from the start, for reading the samples."""
        reader = self._reader(keep=False)
        self._is_spent = self.is_pipe
        return reader

    def _reader(self, keep: bool) -> io.BufferedReader:
        if not self.is_pipe:
            return self.path.open("rb")
        if self._is_spent:
            raise PlhError(f"{self.path} is a pipe, and can be read only once; save it to a file")
        return io.BufferedReader(_Replay(self._descriptor, self._looked_at, keep))


class _Replay(io.RawIOBase):
    """The bytes that were kept, and then the rest of the pipe."""

    def __init__(self, descriptor: int, kept: bytearray, keep: bool) -> None:
        self._descriptor, self._kept, self._keep = descriptor, kept, keep
        self._place = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._kept[self._place : self._place + len(buffer)]
        if not data:
            data = bytearray(os.read(self._descriptor, len(buffer)))
            if self._keep:
                self._kept += data
            if len(self._kept) > _MOST_LOOKED_AT:
                raise PlhError(f"no samples came in {_MOST_LOOKED_AT >> 20} MiB; check --format")
        self._place += len(data)
        buffer[: len(data)] = data
        return len(data)


def is_pipe(path: Path) -> bool:
    try:
        return str(path) == STANDARD_INPUT or stat.S_ISFIFO(path.stat().st_mode)
    except OSError:
        return False


def file_size(path: Path) -> int:
    """The size of an ordinary, readable file."""
    if is_pipe(path):
        raise PlhError(f"{path} is a pipe, and this format needs a file; save it to one first")
    try:
        if path.exists() and not path.is_file():
            raise PlhError(f"cannot read {path}: it is not an ordinary file; give a recording")
        with path.open("rb") as file:
            return file.seek(0, 2)
    except OSError as error:
        raise PlhError(f"cannot read {path}: {error.strerror}; check the path") from None


def chunks(file: IO[bytes], count: int) -> Iterator[bytes]:
    """The next `count` bytes, or as many as there are. A pipe's come in smaller pieces."""
    is_piped = isinstance(getattr(file, "raw", None), _Replay)
    while count > 0 and (data := file.read(min(count, _PIPE_CHUNK if is_piped else _FILE_CHUNK))):
        count -= len(data)
        yield data


def skip(file: IO[bytes], count: int) -> None:
    if file.seekable():
        file.seek(count, os.SEEK_CUR)
    else:
        for _ in chunks(file, count):
            pass


def _open_pipe(path: Path) -> int:
    if str(path) == STANDARD_INPUT and os.isatty(0):
        raise PlhError("standard input is a terminal; pipe samples into it, or give a file")
    try:
        return os.dup(0) if str(path) == STANDARD_INPUT else os.open(path, os.O_RDONLY)
    except OSError as error:
        raise PlhError(f"cannot read {path}: {error.strerror}; check the path") from None
