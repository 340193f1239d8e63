"""The generator's symbols, against the codebook and against GNU Radio's transmitter."""

import csv

import numpy as np
import pytest

import plh
from plh.codes.codebook import Codebook, Word
from plh.codes.phases import symbols
from plh.errors import PlhError
from plh_sim.generator import Transmission, schedule
from plh_sim.recordings import open_recording
from sim.recordings.signals import read_back


def sent(transmission):
    return np.concatenate(list(transmission.symbols(np.random.default_rng(1))))


def grdtv(recordings, name):
    """The samples at unit power, and each header's start and PLS value."""
    with (recordings / "expected.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["recording"] == name]
    samples = read_back(open_recording(recordings / name))
    return samples / abs(samples[0]), *([int(row[k]) for row in rows] for k in ("start", "pls"))


def farthest(these, those):
    """How far one of these points may lie from all of those."""
    return np.abs(np.unique(these)[:, None] - np.unique(those)).min(axis=1).max()


def test_all_216_headers_equal_grdtv(recordings):
    theirs, _, ids = grdtv(recordings, "grdtv_headers")
    assert len(ids) == 216
    transmission = Transmission("dvbs2x", ids)
    ours = sent(transmission)[transmission.boundaries[:-1, None] + np.arange(90)]
    np.testing.assert_allclose(ours.ravel(), theirs, atol=1e-3)


def test_frame_lengths_equal_grdtv(recordings):
    theirs, starts, ids = grdtv(recordings, "grdtv_vcm")
    assert Transmission("dvbs2x", ids).boundaries.tolist() == [*starts, len(theirs)]


def test_constellations_equal_grdtv_up_to_scale(recordings):
    theirs, starts, ids = grdtv(recordings, "grdtv_vcm")
    for start, stop, pls in zip(starts, [*starts[1:], len(theirs)], ids, strict=True):
        if pls in (129, 131):  # VL-SNR frames have a second header and several modulations
            continue
        payload = theirs[start + 90 : stop]
        if pls & 1:
            payload = payload[np.arange(len(payload)) % 1476 < 1440]
        ours = sent(Transmission("dvbs2x", [pls] * 4))
        ours = ours.reshape(4, -1)[:, 90:]
        assert farthest(payload / abs(payload).max(), ours / abs(ours).max()) < 0.005, pls


@pytest.mark.parametrize("name", ["paper", "short"])
def test_a_frame_is_the_preamble_the_word_and_payload_of_its_constellation(name):
    code = plh.load_code(name)
    transmission = Transmission(code, code.ids.tolist())
    frames = np.split(sent(transmission), transmission.boundaries[1:-1])
    for word, frame in zip(code.words, frames, strict=True):
        header, payload = np.split(frame, [26 + word.length])
        np.testing.assert_allclose(header, symbols(code.preamble + word.phases), atol=1e-6)
        assert len(payload) == word.payload_symbols
        assert farthest(payload, np.outer([1, 1j, -1, -1j], word.points)) < 1e-6
        assert np.mean(np.abs(payload) ** 2) == pytest.approx(1, abs=0.05)


def test_a_word_without_a_length_or_a_constellation_says_what_it_needs():
    code = Codebook("mine", (Word(1, "a", "0123", constellation="8PSK"), Word(2, "b", "0321")))
    with pytest.raises(PlhError, match="give --payload-symbols"):
        Transmission(code, [1])
    with pytest.raises(PlhError, match="word 2 has no constellation"):
        Transmission(code, [1, 2], payload_symbols=10)
    assert Transmission(code, [1, 1], payload_symbols=10).boundaries.tolist() == [0, 14, 28]
    assert Transmission(code, [2, 1], payload_symbols=0).boundaries.tolist() == [0, 4, 8]


def test_schedule():
    assert schedule([3, 1, 1], None) == [3, 1, 1]
    assert schedule([3, 1], 5) == [3, 1, 3, 1, 3]
    shuffled = schedule(range(10), 30, shuffle_seed=4)
    assert shuffled == schedule(range(10), 30, 4) != schedule(range(10), 30, 5)
    assert np.bincount(shuffled).tolist() == [3] * 10
