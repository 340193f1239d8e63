"""SDRangel's .sdriq: a header of 32 bytes, then I, Q, I, Q as 16-bit or 32-bit integers."""

import struct
import zlib

from plh.errors import PlhError
from plh_sim.recordings.files.samples import Recording, SampleType, plain_recording
from plh_sim.recordings.files.source import Source

_HEADER = struct.Struct("<IQQIII")
"""The sample rate, the frequency, the time, the sample's bits, a filler, and a CRC of those."""
HEADER_BYTES = _HEADER.size

_CONTAINER_BITS = {16: 16, 24: 32}


def is_sdriq(head: bytes) -> bool:
    """Whether a file's first bytes are a header with the right CRC."""
    if len(head) < HEADER_BYTES:
        return False
    *_, bits, _, crc = _HEADER.unpack_from(head)
    return bits in _CONTAINER_BITS and crc == zlib.crc32(head[: HEADER_BYTES - 4])


def open_sdriq(source: Source, checksum: bool = True) -> Recording:
    head = source.head(HEADER_BYTES)
    rate, frequency, _, bits, *_ = _HEADER.unpack(head.ljust(HEADER_BYTES, b"\0"))
    if len(head) < HEADER_BYTES or bits not in _CONTAINER_BITS:
        raise PlhError(f"{source.path} has no .sdriq header; give its real format with --format")
    if checksum and not is_sdriq(head):
        raise PlhError(
            f"the header of {source.path} does not match its CRC; "
            "copy it again, or give --no-checksum"
        )
    sample_type = SampleType("i", _CONTAINER_BITS[bits])
    return plain_recording(
        source, sample_type, HEADER_BYTES, sample_rate=float(rate) or None, frequency=frequency
    )
