"""Converts Verilator's VCD trace to FST, the compressed format that GTKWave and Surfer read.

Verilator's own FST writer needs the C headers of LZ4 and zlib, which few machines have. Its traces
have no X or Z, so only the part of the format for two-state signals is written here.
"""

import gzip
import math
import struct
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

_HEADER, _VALUE_CHANGES, _GEOMETRY, _HIERARCHY = 0, 1, 3, 4
_SCOPE, _UPSCOPE, _WIRE = b"\xfe\x00", b"\xff", b"\x10\x00"
_PICOSECONDS = -12


@dataclass
class _Signal:
    handle: int
    bits: int
    changes: bytearray = field(default_factory=bytearray)
    last_time: int = 0
    """The index, among all the times, of its latest change."""


def vcd_to_fst(lines: Iterable[str]) -> bytes:
    remaining = iter(lines)
    signals, hierarchy, scopes, names = _read_declarations(remaining)
    times = _read_changes(remaining, signals)
    header = struct.pack(">QQ", times[0], times[-1]) + struct.pack("=d", math.e)
    header += struct.pack(">5Qb", 0, scopes, names, len(signals), 1, _PICOSECONDS)
    header += struct.pack(">128s119sBq", b"plh", b"", 0, 0)
    widths = b"".join(_varint(signal.bits) for signal in signals.values())
    return b"".join(
        [
            _block(_HEADER, header),
            _block(_VALUE_CHANGES, _value_changes(list(signals.values()), times)),
            _block(_GEOMETRY, struct.pack(">QQ", len(widths), len(signals)) + widths),
            _block(
                _HIERARCHY, struct.pack(">Q", len(hierarchy)) + gzip.compress(hierarchy, mtime=0)
            ),
        ]
    )


def _read_declarations(lines: Iterator[str]) -> tuple[dict[str, _Signal], bytes, int, int]:
    """The signals by their VCD codes, the hierarchy's records, and how many scopes and names."""
    signals: dict[str, _Signal] = {}
    hierarchy, scopes, names = b"", 0, 0
    for line in lines:
        match line.split():
            case ["$scope", _, name, "$end"]:
                hierarchy += _SCOPE + name.encode() + b"\0\0"
                scopes += 1
            case ["$upscope", "$end"]:
                hierarchy += _UPSCOPE
            case ["$var", _, bits, code, *name, "$end"]:
                same_as = signals[code].handle if code in signals else 0
                signals.setdefault(code, _Signal(len(signals) + 1, int(bits)))
                hierarchy += _WIRE + " ".join(name).encode() + b"\0"
                hierarchy += _varint(int(bits)) + _varint(same_as)
                names += 1
            case ["$enddefinitions", "$end"]:
                break
    return signals, hierarchy, scopes, names


def _read_changes(lines: Iterator[str], signals: dict[str, _Signal]) -> list[int]:
    """Fills each signal's changes, and gives the times."""
    times: list[int] = []
    for line in filter(None, map(str.strip, lines)):
        if line[0] == "#":
            times.append(int(line[1:]))
            continue
        value, code = line[1:].split() if line[0] == "b" else (line[0], line[1:])
        signal, now = signals[code], len(times) - 1
        later, signal.last_time = now - signal.last_time, now
        if signal.bits == 1:
            signal.changes += _varint(later << 2 | int(value) << 1)
        else:
            left_aligned = int(value, 2) << -signal.bits % 8
            signal.changes += _varint(later << 1) + left_aligned.to_bytes((signal.bits + 7) // 8)
    return times


def _value_changes(signals: list[_Signal], times: list[int]) -> bytes:
    """The starting values, each signal's changes, where those lie, and the table of times."""
    start = b"0" * sum(signal.bits for signal in signals)
    packed = [_varint(len(one.changes)) + zlib.compress(one.changes) for one in signals]
    offsets = b"".join(_varint(size << 1 | 1) for size in [1, *map(len, packed[:-1])])
    steps = b"".join(_varint(b - a) for a, b in zip([0, *times], times, strict=False))
    packed_steps = min(steps, zlib.compress(steps), key=len)
    return b"".join(
        [
            struct.pack(">3Q", times[0], times[-1], sum(len(one.changes) for one in signals)),
            2 * _varint(len(start)) + _varint(len(signals)) + start,
            _varint(len(signals)) + b"Z",
            *packed,
            offsets + struct.pack(">Q", len(offsets)),
            packed_steps + struct.pack(">3Q", len(steps), len(packed_steps), len(times)),
        ]
    )


def _block(kind: int, body: bytes) -> bytes:
    return struct.pack(">BQ", kind, 8 + len(body)) + body


def _varint(number: int) -> bytes:
    """Seven bits a byte, the lowest first. The top bit says that more follow."""
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)
