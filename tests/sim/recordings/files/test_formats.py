"""Binary files, written by other libraries where there is one, give back their samples."""

import hashlib
import json
import struct
import tarfile
import wave
import zipfile

import numpy as np
import pytest
import sigmf
from scipy.io import wavfile

from plh.errors import PlhError
from plh_sim.recordings import TextOptions, open_recording
from plh_sim.recordings.files.samples import BLOCK_SAMPLES
from sim.recordings.signals import read_back

PAIRS = np.random.default_rng(1).integers(-128, 128, (BLOCK_SAMPLES + 50, 2))
SAMPLES = PAIRS @ [1, 1j]


def assert_holds(path, expected=SAMPLES, **options):
    np.testing.assert_array_equal(read_back(open_recording(path, **options)), expected)


def assert_refused(path, reason, **options):
    with pytest.raises(PlhError, match=reason):
        read_back(open_recording(path, **options))


def stored(dtype):
    """The bytes, and the samples that they stand for: unsigned ones are centred."""
    dtype = np.dtype(dtype)
    if dtype.kind != "u":
        return PAIRS.astype(dtype).tobytes(), SAMPLES
    return (PAIRS + 2 ** (8 * dtype.itemsize - 1)).astype(dtype).tobytes(), SAMPLES + 0.5 + 0.5j


def write_pair(folder, data=None, captures=(), **fields):
    fields = {"datatype": "ci16_le", "version": "1.2.0", **fields}
    metadata = {
        "global": {f"core:{k}": v for k, v in fields.items()},
        "captures": captures,
        "annotations": [],
    }
    (folder / "a.sigmf-data").write_bytes(stored("<i2")[0] if data is None else data)
    (folder / "a.sigmf-meta").write_text(json.dumps(metadata))
    return folder / "a.sigmf-meta"


@pytest.mark.parametrize(
    ("endings", "dtype"),
    [
        ("cf32 fc32 cfile CF32", "<f4"),
        ("cf64", "<f8"),
        ("cs32", "<i4"),
        ("cs16 sc16 ci16", "<i2"),
        ("cs8 sc8 ci8", "i1"),
        ("cu8", "u1"),
    ],
)
def test_raw_by_its_ending_or_by_format(tmp_path, endings, dtype):
    data, expected = stored(dtype)
    (tmp_path / "x.bin").write_bytes(data)
    for ending in endings.split():
        (tmp_path / f"x.{ending}").write_bytes(data)
        assert_holds(tmp_path / f"x.{ending}", expected)
        assert_holds(tmp_path / "x.bin", expected, format=ending)


@pytest.mark.parametrize("name", ["x.bin", "x.iq", "x.raw", "x.dat", "x"])
def test_a_name_that_does_not_settle_the_format_is_refused(tmp_path, name):
    (tmp_path / name).write_bytes(bytes(80))
    assert_refused(tmp_path / name, "give --format")


def test_bad_raw_files(tmp_path):
    path = tmp_path / "x.cf32"
    assert_refused(path, "No such file")
    assert_refused(tmp_path, "not an ordinary file")
    path.write_bytes(b"")
    assert_refused(path, "holds no samples")
    path.write_bytes(bytes(84))
    assert_refused(path, "truncated")
    assert_refused(path, "unknown format 'mp3'", format="mp3")
    assert_refused(path, "are for text", text=TextOptions(columns="1,2"))
    for bad in (np.nan, np.inf):
        np.append(SAMPLES, bad).astype(np.complex64).tofile(path)
        assert_refused(path, f"sample {len(SAMPLES)} is NaN or infinite")


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("x.cs16", lambda path: np.save(path.open("wb"), PAIRS.astype("<i2"))),
        ("x.cf32", lambda path: wavfile.write(path, 48000, PAIRS.astype("<i2"))),
    ],
    ids=["npy", "wav"],
)
def test_a_container_named_as_raw_is_not_misread(tmp_path, name, save):
    save(tmp_path / name)
    assert_refused(tmp_path / name, "--format (npy|wav)")


@pytest.mark.parametrize(
    ("datatype", "dtype"),
    [
        ("cf32_le", "<f4"),
        ("cf32_be", ">f4"),
        ("cf64_le", "<f8"),
        ("ci32_le", "<i4"),
        ("ci16_be", ">i2"),
        ("cu16_le", "<u2"),
        ("ci8", "i1"),
        ("cu8", "u1"),
    ],
)
def test_sigmf_by_either_file_or_their_stem(tmp_path, datatype, dtype):
    data, expected = stored(dtype)
    write_pair(tmp_path, data, datatype=datatype)
    for name in ("a.sigmf-meta", "a.sigmf-data", "a"):
        assert_holds(tmp_path / name, expected)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_sigmf_metadata_as_editors_save_it(tmp_path, encoding):
    meta = write_pair(tmp_path, author="X", sample_rate=2e6)
    meta.write_text(meta.read_text().replace("X", "Zoë"), encoding)
    if encoding == "cp1252":
        assert_refused(meta, "save the file as UTF-8")
    else:
        assert_holds(meta)
        assert open_recording(meta).sample_rate == 2e6


def test_sigmf_with_headers_and_a_trailer_in_a_file_of_another_name(tmp_path):
    data = stored("<i2")[0]
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 3},
        {"core:sample_start": 1e1, "core:header_bytes": 5},
    ]
    (tmp_path / "b.dat").write_bytes(b"abc" + data[:40] + b"defgh" + data[40:] + b"z")
    assert_holds(write_pair(tmp_path, b"", captures, dataset="b.dat", trailing_bytes=1))


def test_an_archive_from_the_sigmf_library(tmp_path):
    sigmf.fromfile(write_pair(tmp_path)).archive(tmp_path / "packed.sigmf")
    assert_holds(tmp_path / "packed.sigmf")


@pytest.mark.parametrize("ending", ["", ".gz", ".xz", ".zip"])
def test_archives_whole_and_truncated(tmp_path, ending):
    meta = write_pair(tmp_path, stored("<i2")[0][:20_000])
    path = tmp_path / f"packed.sigmf{ending}"
    is_zip = ending == ".zip"
    with zipfile.ZipFile(path, "w") if is_zip else tarfile.open(path, f"w:{ending[1:]}") as packed:
        for file in (meta, meta.with_suffix(".sigmf-data")):
            (packed.write if is_zip else packed.add)(file, f"a/{file.name}")
    assert_holds(path, SAMPLES[:5000])
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert_refused(path, "truncated")


def test_the_checksum_shows_a_file_cut_between_samples(tmp_path):
    data = stored("<i2")[0]
    checksum = hashlib.sha512(data).hexdigest()
    assert_holds(write_pair(tmp_path, sha512=checksum.upper()))
    meta = write_pair(tmp_path, data[:400], sha512=checksum)
    assert_refused(meta, "truncated or altered")
    assert_holds(meta, SAMPLES[:100], checksum=False)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"datatype": None}, "no .core:datatype"),
        ({"datatype": "cf32"}, "not SigMF's"),
        ({"datatype": "rf32_le"}, "is real"),
        ({"num_channels": 2}, "2 channels"),
        ({"sample_rate": "fast"}, "core:sample_rate"),
        ({"trailing_bytes": 10**9}, "truncated"),
        ({"captures": "none"}, "not a list"),
        ({"dataset": "gone.dat"}, "gone.dat: No such file"),
        ({"metadata_only": True}, "describes no samples"),
        ({"extensions": [{"name": "plh", "version": "2.0.0"}]}, "upgrade plh"),
    ],
)
def test_bad_sigmf_metadata(tmp_path, fields, reason):
    meta = write_pair(tmp_path, **fields)
    if "metadata_only" in fields:
        meta.with_suffix(".sigmf-data").unlink()
    assert_refused(meta, reason)


def test_half_of_a_pair(tmp_path):
    meta = write_pair(tmp_path)
    meta.write_text(meta.read_text()[:30])
    assert_refused(meta, "not valid JSON")
    meta.write_text("[]")
    assert_refused(meta, "give SigMF metadata")
    meta.unlink()
    assert_refused(tmp_path / "a.sigmf-data", "a.sigmf-meta is missing")
    assert_holds(tmp_path / "a.sigmf-data", format="cs16")


@pytest.mark.parametrize("dtype", ["u1", "<i2", "<i4", "<f4", "<f8"])
def test_wav(tmp_path, dtype):
    data, expected = stored(dtype)
    wavfile.write(tmp_path / "x.wav", 250_000, np.frombuffer(data, dtype).reshape(-1, 2))
    assert_holds(tmp_path / "x.wav", expected)
    assert open_recording(tmp_path / "x.wav").sample_rate == 250_000


def test_wav_of_24_bits(tmp_path):
    with wave.open(str(tmp_path / "x.wav"), "wb") as file:
        file.setparams((2, 3, 48000, 0, "NONE", ""))
        file.writeframes(PAIRS.astype("<i4").view("u1").reshape(-1, 4)[:, :3].tobytes())
    assert_holds(tmp_path / "x.wav", 256 * SAMPLES)


@pytest.mark.parametrize("kind", ["extra chunks", "stopped short", "RF64"])
def test_wav_as_sdr_programs_leave_it(tmp_path, kind):
    def chunk(name, body, length=None):
        size = struct.pack("<I", len(body) if length is None else length)
        return name + size + body + bytes(len(body) % 2)

    data = stored("<i2")[0]
    extensible = struct.pack("<HHIIHHHHIH14x", 0xFFFE, 2, 48000, 192000, 4, 16, 22, 16, 3, 1)
    head, tail = chunk(b"fmt ", extensible) + chunk(b"auxi", b"odd"), chunk(b"LIST", b"tags")
    sizes = chunk(b"ds64", struct.pack("<QQQI", 0, len(data), 0, 0))
    body = {
        "extra chunks": head + chunk(b"data", data) + tail,
        "stopped short": head + chunk(b"data", data, 0) + b"x",
        "RF64": sizes + head + chunk(b"data", data, 0xFFFFFFFF) + tail,
    }[kind]
    (tmp_path / "x.wav").write_bytes(chunk(b"RF64" if kind == "RF64" else b"RIFF", b"WAVE") + body)
    assert_holds(tmp_path / "x.wav")


def test_bad_wav(tmp_path):
    path = tmp_path / "x.wav"
    wavfile.write(path, 48000, PAIRS[:, 0].astype("<i2"))
    assert_refused(path, "give stereo")
    wavfile.write(path, 48000, PAIRS.astype("<i2"))
    whole = path.read_bytes()
    for data, reason in (
        (whole[:-400], "truncated"),
        (whole[:30], "truncated"),
        (whole[50:], "not a WAV"),
    ):
        path.write_bytes(data)
        assert_refused(path, reason)


ARRAYS = {
    "complex128": SAMPLES,
    "complex64": SAMPLES.astype(np.complex64),
    "big-endian": SAMPLES.astype(">c8"),
    "column": SAMPLES[:, None],
    "pairs": PAIRS.astype(np.int8),
    "int64 pairs": PAIRS,
    "half floats": PAIRS.astype(np.float16),
    "Fortran pairs": np.asfortranarray(PAIRS, np.float32),
    "two rows": np.ascontiguousarray(PAIRS.T, np.int16),
    "transposed pairs": PAIRS.astype(np.int16).T,
}


@pytest.mark.parametrize("kind", ARRAYS)
def test_npy(tmp_path, kind):
    np.save(tmp_path / "x.npy", ARRAYS[kind])
    assert_holds(tmp_path / "x.npy")


def test_bad_npy(tmp_path):
    path = tmp_path / "x.npy"
    for array in (SAMPLES.real, SAMPLES[:90].reshape(9, 10), PAIRS.astype("u1"), np.array(["a"])):
        np.save(path, array)
        assert_refused(path, "give complex numbers")
    np.save(path, np.array([{}]))
    assert_refused(path, "not an array of numbers")
    np.save(path, SAMPLES[:0])
    assert_refused(path, "no samples")
    np.save(path, SAMPLES)
    path.write_bytes(path.read_bytes()[:-16])
    assert_refused(path, "truncated")
