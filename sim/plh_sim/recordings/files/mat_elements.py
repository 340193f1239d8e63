"""The numeric arrays in a MATLAB file of version 5 to 7, read as streams.

SciPy's reader holds a whole variable in memory, and a capture may take gigabytes.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from plh.errors import PlhError
from plh_sim.recordings.files.samples import ENDLESS
from plh_sim.recordings.files.source import file_size, skip

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBER_TYPES |= {12: "i8", 13: "u8"}
_STRUCT_CLASS, _NUMERIC_CLASSES = 2, range(6, 16)
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_LONGEST_DESCRIPTION = 1 << 20
_DEEPEST_STRUCT = 8


@dataclass(frozen=True)
class Variable:
    """A numeric array. A struct's field has a name such as `capture.samples`."""

    name: str
    shape: tuple[int, ...]
    is_complex: bool
    path: Path
    order: str
    element: int
    """Where its top-level element starts in the file."""
    offset: int
    """Where its numbers start in that element, once it is inflated."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def values(self, block: int, imaginary: bool = False, first: int = 0) -> Iterator[NDArray]:
        """One part's numbers in blocks, column by column, from number `first` on."""
        with _opened(self.path) as file:
            reader = _Reader.at(file, self.element, self.order)
            reader.skip(self.offset - reader.place)
            if imaginary:
                reader.skip(reader.tag()[2])
            kind, length, _ = reader.tag()
            dtype = np.dtype(self.order + _NUMBER_TYPES[kind])
            if length != self.size * dtype.itemsize:
                raise EOFError
            reader.skip(first * dtype.itemsize)
            for done in range(first, self.size, block):
                data = reader.read(min(block, self.size - done) * dtype.itemsize)
                if done + block >= self.size and (imaginary or not self.is_complex):
                    reader.verify()
                yield np.frombuffer(data, dtype)


def variables(path: Path) -> list[Variable]:
    size, found = file_size(path), []
    with _opened(path) as file:
        order = _byte_order(path, file.read(_HEADER_BYTES))
        element = _HEADER_BYTES
        while element + 8 <= size:
            file.seek(element)
            _, length = struct.unpack(order + "II", file.read(8))
            reader = _Reader.at(file, element, order)
            found += [
                Variable(name, shape, is_complex, path, order, element, offset)
                for name, shape, is_complex, offset in _arrays(reader)
            ]
            element += 8 + length
    if element > size:
        raise PlhError(f"{path} is truncated; copy it again")
    return found


def _byte_order(path: Path, header: bytes) -> str:
    if header.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise PlhError(f"{path} is a .mat of version 7.3, which is HDF5; save it with -v7")
    if (order := {b"\0\1IM": "<", b"\1\0MI": ">"}.get(header[-4:])) is None:
        raise PlhError(f"{path} is not a .mat of version 5 to 7; save it with -v7")
    return order


def _arrays(reader: "_Reader", field: str = "") -> Iterator[tuple[str, tuple[int, ...], bool, int]]:
    """The name, shape, complexity and offset of this array, or of each one in this struct."""
    kind, length, _ = reader.tag()
    end = reader.place + length
    if kind == _MATRIX and length:
        flags = reader.integers()[0]
        if (array_class := flags & 0xFF) in (_STRUCT_CLASS, *_NUMERIC_CLASSES):
            shape, own_name = reader.integers(), reader.element().decode("latin-1")
            name = field or own_name
            if array_class != _STRUCT_CLASS and name and not flags & _LOGICAL_FLAG:
                yield name, shape, bool(flags & _COMPLEX_FLAG), reader.place
            elif array_class == _STRUCT_CLASS and math.prod(shape) == 1:
                width, names = reader.integers()[0], reader.element()
                for first in range(0, len(names) * (name.count(".") < _DEEPEST_STRUCT), width or 1):
                    member = names[first : first + width].partition(b"\0")[0].decode("latin-1")
                    yield from _arrays(reader, f"{name}.{member}")
    if field:
        reader.skip(end - reader.place)


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    try:
        with path.open("rb") as file:
            yield file
    except (EOFError, LookupError, struct.error, zlib.error):
        raise PlhError(f"{path} is truncated or damaged; copy it again") from None


class _Reader:
    """Reads one top-level element forward, inflating it if it is compressed."""

    def __init__(self, file: IO[bytes], order: str) -> None:
        self._file, self._order = file, order
        self.place = 0

    @classmethod
    def at(cls, file: IO[bytes], element: int, order: str) -> "_Reader":
        file.seek(element)
        if struct.unpack(order + "II", file.read(8))[0] == _COMPRESSED:
            return cls(io.BufferedReader(_Inflated(file)), order)
        file.seek(element)
        return cls(file, order)

    def read(self, count: int) -> bytes:
        if len(data := self._file.read(count)) < count:
            raise EOFError
        self.place += count
        return data

    def skip(self, count: int) -> None:
        if count < 0:
            raise EOFError
        skip(self._file, count)
        self.place += count

    def verify(self) -> None:
        """zlib's checksum comes at the end of a compressed element."""
        if not self._file.seekable():
            skip(self._file, ENDLESS)

    def tag(self) -> tuple[int, int, int]:
        """The next element's type, its length, and that length with its padding."""
        (kind,) = struct.unpack(self._order + "I", self.read(4))
        if kind >> 16:  # up to four bytes are packed into the tag itself
            return kind & 0xFFFF, kind >> 16, 4
        (length,) = struct.unpack(self._order + "I", self.read(4))
        return kind, length, length + -length % 8

    def element(self) -> bytes:
        _, length, padded = self.tag()
        if padded > _LONGEST_DESCRIPTION:
            raise EOFError
        return self.read(padded)[:length]

    def integers(self) -> tuple[int, ...]:
        data = self.element()
        return struct.unpack(f"{self._order}{len(data) // 4}I", data)


class _Inflated(io.RawIOBase):
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._inflater = file, zlib.decompressobj()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data, inflater = b"", self._inflater
        while not data and not inflater.eof:
            packed = inflater.unconsumed_tail or self._file.read(1 << 16)
            data = inflater.decompress(packed, len(buffer))
            if not data and not packed:
                raise EOFError
        buffer[: len(data)] = data
        return len(data)
