"""WAV files as recorders leave them, read from a file and from a pipe."""

import struct
import wave
from contextlib import nullcontext

import numpy as np
import pytest
from scipy.io import wavfile

from plh.errors import PlhWarning
from plh_sim.recordings import open_recording
from sim.recordings.stored import PAIRS, SAMPLES, assert_holds, assert_refused, piped, stored

pytestmark = pytest.mark.filterwarnings("error::plh.errors.PlhWarning")

DATA = stored("<i2")[0]


def chunk(name, body, length=None):
    size = struct.pack("<I", len(body) if length is None else length)
    return name + size + body + bytes(len(body) % 2)


def fmt(bits=16, block=4):
    return chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, 48000, 48000 * block, block, bits))


EXTENSIBLE = struct.pack("<HHIIHHHHIH14x", 0xFFFE, 2, 48000, 192000, 4, 16, 22, 16, 3, 1)
HEAD, TAIL = chunk(b"fmt ", EXTENSIBLE) + chunk(b"auxi", b"odd" * 99), chunk(b"LIST", b"tags")
SIZES = chunk(b"ds64", struct.pack("<QQQI", 0, len(DATA), 0, 0))
STAMPED = b"".join(
    chunk(b"kiwi", bytes(9)) + chunk(b"data", DATA[n : n + 2048]) for n in range(0, len(DATA), 2048)
)
SECOND_FILE = chunk(b"RIFF", b"WAVE" + fmt() + chunk(b"data", DATA[400:]))
BODIES = {
    "many data chunks": (fmt() + STAMPED + TAIL, None),
    "many, the last cut": (fmt() + STAMPED + chunk(b"data", b"", 2048), "cut short"),
    "an empty chunk first": (fmt() + chunk(b"data", b"") + STAMPED, None),
    "two files joined": (fmt() + chunk(b"data", DATA[:400]) + TAIL + SECOND_FILE, None),
    "extra chunks": (HEAD + chunk(b"data", DATA) + TAIL, None),
    "a player's tag": (HEAD + chunk(b"data", DATA) + b"ID3\3" + bytes(30), None),
    "RF64": (SIZES + HEAD + chunk(b"data", DATA, 0xFFFFFFFF) + TAIL, None),
    **{
        f"placeholder {length:x}": (fmt() + chunk(b"data", DATA, length), None)
        for length in (0, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFDB, 0xFFFFFFFF)
    },
    "stopped in a sample": (HEAD + chunk(b"data", DATA, 0) + b"x", "middle of a sample"),
    "cut": (fmt() + chunk(b"data", DATA, 3 * len(DATA)), "cut short"),
    "stale": (fmt() + chunk(b"data", DATA, 4096), "not brought up to date"),
    "stale in a sample": (fmt() + chunk(b"data", DATA, 4098), "not brought up to date"),
}


@pytest.mark.parametrize("through", ["file", "pipe"])
@pytest.mark.parametrize("kind", BODIES)
def test_all_the_samples_and_nothing_else_are_read(tmp_path, kind, through):
    body, warning = BODIES[kind]
    path, data = tmp_path / "x", chunk(b"RF64" if kind == "RF64" else b"RIFF", b"WAVE") + body
    if through == "file":
        path.write_bytes(data)
    with piped(path, data) if through == "pipe" else nullcontext():
        with pytest.warns(PlhWarning, match=warning) if warning else nullcontext():
            assert_holds(path)


@pytest.mark.parametrize("dtype", ["u1", "<i2", "<i4", "<f4", "<f8"])
def test_each_sample_type(tmp_path, dtype):
    data, expected = stored(dtype)
    wavfile.write(tmp_path / "x.wav", 250_000, np.frombuffer(data, dtype).reshape(-1, 2))
    assert_holds(tmp_path / "x.wav", expected)
    assert open_recording(tmp_path / "x.wav").sample_rate == 250_000


def test_24_bits(tmp_path):
    with wave.open(str(tmp_path / "x.wav"), "wb") as file:
        file.setparams((2, 3, 48000, 0, "NONE", ""))
        file.writeframes(PAIRS.astype("<i4").view("u1").reshape(-1, 4)[:, :3].tobytes())
    assert_holds(tmp_path / "x.wav", 256 * SAMPLES)


@pytest.mark.parametrize(
    ("values", "scale"),
    [(PAIRS << 8, 256), (PAIRS, 1), (PAIRS & 0xFFFFFF, 1)],
    ids=["at the top", "at the bottom", "under zeros"],
)
def test_24_bits_in_32(tmp_path, values, scale):
    data = chunk(b"data", values.astype("<i4").tobytes())
    (tmp_path / "x.wav").write_bytes(chunk(b"RIFF", b"WAVE") + fmt(24, 8) + data)
    assert_holds(tmp_path / "x.wav", scale * SAMPLES)


def test_bad_files(tmp_path):
    path = tmp_path / "x.wav"
    wavfile.write(path, 48000, PAIRS[:, 0].astype("<i2"))
    assert_refused(path, "give stereo")
    wavfile.write(path, 48000, PAIRS.astype("<i2"))
    whole = path.read_bytes()
    for data, reason in (
        (whole[:30], "truncated"),
        (whole[50:], "not a WAV"),
        (whole + whole.replace(b"\x80\xbb", b"\x44\xac", 1), "different formats"),
    ):
        path.write_bytes(data)
        assert_refused(path, reason)
