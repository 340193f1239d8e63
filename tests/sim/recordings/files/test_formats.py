"""Binary files, written by other libraries where there is one, give back their samples."""

import gzip
import hashlib
import json
import lzma
import struct
import tarfile
import zipfile
import zlib

import numpy as np
import pytest
import sigmf
from scipy.io import wavfile

from plh.errors import PlhError, PlhWarning
from plh_sim.recordings import TextOptions, open_recording
from sim.recordings.stored import PAIRS, SAMPLES, assert_holds, assert_refused, stored

pytestmark = pytest.mark.filterwarnings("error::plh.errors.PlhWarning")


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
        ("cf32 fc32 cfile CF32 c64", "<f4"),
        ("cf64", "<f8"),
        ("cs32", "<i4"),
        ("cs16 sc16 ci16 s16", "<i2"),
        ("cs8 sc8 ci8 complex16s", "i1"),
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


@pytest.mark.parametrize("ending", ["c32", "f32", "s8", "u8"])
def test_an_ending_that_tools_disagree_on_is_asked_about(tmp_path, ending):
    (tmp_path / f"x.{ending}").write_bytes(bytes(80))
    assert_refused(tmp_path / f"x.{ending}", "tools disagree.*--format c")


@pytest.mark.parametrize("lost", [1, 2, 3])
@pytest.mark.parametrize("name", ["x.cs16", "a.sigmf-data"])
def test_a_recorder_stopped_in_mid_sample(tmp_path, name, lost):
    write_pair(tmp_path)
    (tmp_path / name).write_bytes(stored("<i2")[0][:-lost])
    with pytest.warns(PlhWarning, match="in the middle of a sample"):
        assert_holds(tmp_path / name, SAMPLES[:-1])


def test_gqrx_names_its_files_with_the_sample_rate(tmp_path):
    path = tmp_path / "gqrx_20260101_120000_741500000_1800000_fc.raw"
    path.write_bytes(stored("<f4")[0])
    assert_holds(path)
    recording = open_recording(path)
    assert recording.sample_rate == 1.8e6
    assert recording.metadata["captures"][0]["core:frequency"] == 741.5e6


@pytest.mark.parametrize(("bits", "dtype"), [(16, "<i2"), (24, "<i4")])
def test_sdriq(tmp_path, bits, dtype):
    path, header = tmp_path / "x.sdriq", struct.pack("<IQQII", 768_000, 10**10, 5, bits, 0)
    path.write_bytes(header + struct.pack("<I", zlib.crc32(header)) + stored(dtype)[0])
    assert_holds(path)
    assert open_recording(path).sample_rate == 768_000
    assert_refused(path, "give --format sdriq", format="cs16")
    path.write_bytes(header + bytes(4) + stored(dtype)[0])
    assert_refused(path, "CRC")
    assert_holds(path, checksum=False)
    path.write_bytes(stored(dtype)[0])
    assert_refused(path, "no .sdriq header")


FOREIGN = {
    "pcap": struct.pack("<IHH", 0xA1B2C3D4, 2, 4),
    "pcap ": struct.pack(">IHH", 0xA1B23C4D, 2, 4),
    "pcapng": struct.pack("<III", 0x0A0D0D0A, 28, 0x1A2B3C4D),
    "gzip": gzip.compress(b"samples"),
    "xz": lzma.compress(b"samples"),
}


@pytest.mark.parametrize("kind", FOREIGN)
@pytest.mark.parametrize(("name", "format"), [("x.bin", None), ("x.cs16", None), ("x.pcap", "cs8")])
def test_packets_and_compressed_files_are_refused_by_name(tmp_path, kind, name, format):
    (tmp_path / name).write_bytes(FOREIGN[kind] + bytes(800))
    with pytest.raises(PlhError, match=f"(is a|with) {kind}") as refusal:
        open_recording(tmp_path / name, format)
    assert "--format" not in str(refusal.value)


def test_a_header_settles_what_the_name_does_not(tmp_path):
    wavfile.write(tmp_path / "x.iq", 48000, PAIRS.astype("<i2"))
    assert_holds(tmp_path / "x.iq")


def test_bad_raw_files(tmp_path):
    path = tmp_path / "x.cf32"
    assert_refused(path, "No such file")
    assert_refused(tmp_path, "not an ordinary file")
    path.write_bytes(b"")
    assert_refused(path, "holds no samples")
    path.write_bytes(bytes(80))
    assert_refused(path, "--variable is for a .mat", variable="x")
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
        ({"extensions": [{"name": "plh", "version": "3.0.0"}]}, "upgrade plh"),
        ({"version": "2.0.0"}, "upgrade plh"),
        ({"extensions": [{"name": "zip", "version": "1.0.0", "optional": False}]}, "'zip'"),
    ],
)
def test_bad_sigmf_metadata(tmp_path, fields, reason):
    meta = write_pair(tmp_path, **fields)
    if "metadata_only" in fields:
        meta.with_suffix(".sigmf-data").unlink()
    assert_refused(meta, reason)


@pytest.mark.parametrize(
    "fields",
    [
        {"extensions": [{"name": "antenna", "version": "1.0.0", "optional": True}]},
        {"extensions": [{"name": "dvbs2", "version": "1.0.0", "optional": False}]},
        {"extensions": {"antenna": "optional"}, "version": "0.0.2"},
        {"metadata_only": True, "dataset": "b.dat"},
    ],
    ids=str,
)
def test_sigmf_that_may_be_read(tmp_path, fields):
    meta = write_pair(tmp_path, **fields)
    meta.with_suffix(".sigmf-data").rename(tmp_path / fields.get("dataset", "a.sigmf-data"))
    assert_holds(meta)


def test_sigmf_that_ends_before_its_last_capture(tmp_path):
    captures = [{"core:sample_start": start, "core:header_bytes": 2} for start in (500, 0)]
    meta = write_pair(tmp_path, b"ab" + stored("<i2")[0][:400], captures)
    with pytest.warns(PlhWarning, match="shorter than its metadata says"):
        assert_holds(meta, SAMPLES[:100])


def test_half_of_a_pair(tmp_path):
    meta = write_pair(tmp_path)
    meta.write_text(meta.read_text()[:30])
    assert_refused(meta, "not valid JSON")
    meta.write_text("[]")
    assert_refused(meta, "give SigMF metadata")
    meta.unlink()
    assert_refused(tmp_path / "a.sigmf-data", "a.sigmf-meta is missing")
    assert_holds(tmp_path / "a.sigmf-data", format="cs16")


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


@pytest.mark.parametrize(
    ("name", "format"),
    [
        ("{} (1).raw", None),
        ("Copy of {} - dish.RAW", None),
        ("{}.raw.1", None),
        ("{}.cf32", None),
        ("{}.bin", "cf32"),
    ],
)
def test_a_renamed_gqrx_file_keeps_its_rate(tmp_path, name, format):
    path = tmp_path / name.format("gqrx_20260101_120000_741500000_2000000_fc")
    SAMPLES.astype("<c8").tofile(path)
    assert_holds(path, format=format)
    assert open_recording(path, format).sample_rate == 2e6
