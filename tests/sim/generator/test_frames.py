"""The generator's symbols, against the codebook and against GNU Radio's transmitter."""

import csv

import numpy as np
import pytest

import plh
from grdtv import transmitted_frames
from pilot_blocks import pilot_blocks
from plh.codes.codebook import Codebook, Word
from plh.codes.payload import gold_root, scrambling_turns
from plh.codes.phases import symbols
from plh.errors import PlhError
from plh_sim.generator import Link, Transmission, schedule, waveform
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


def test_pilots_and_vlsnr_headers_equal_grdtv_symbol_for_symbol(recordings):
    """What does not change with the seed is all that the standard fixes, and nothing more."""
    for pls, theirs in transmitted_frames(recordings).items():
        ours = sent(Transmission("dvbs2x", [pls] * 24)).reshape(24, -1)
        fixed = (ours == ours[0]).all(axis=0)
        pilots = sum(length for _, length in pilot_blocks(pls))
        assert fixed.sum() == 90 + pilots + 900 * (pls in (129, 131))
        np.testing.assert_allclose(ours[0, fixed], theirs[fixed], atol=1e-3)


def test_a_dummy_frame_is_one_point_under_grdtvs_scrambling(recordings):
    """The recording has no dummy frame, but its pilots are the same point in the same places."""
    dummy, compared = sent(Transmission("dvbs2x", [0]))[90:], 0
    for pls, theirs in transmitted_frames(recordings).items():
        for first, length in pilot_blocks(pls):
            if first + length <= len(dummy):
                block = slice(first, first + length)
                np.testing.assert_allclose(dummy[block], theirs[90:][block], atol=1e-3)
                compared += 1
    assert compared > 10
    np.testing.assert_allclose(dummy / 1j ** scrambling_turns(3240), np.sqrt(1j), atol=1e-6)


def test_half_pi_bpsk_data_lies_on_grdtvs_axes(recordings):
    ours = sent(Transmission("dvbs2x", [131]))
    np.testing.assert_allclose(ours**2, transmitted_frames(recordings)[131] ** 2, atol=1e-3)


def test_spread_data_sends_each_bit_twice():
    payload = sent(Transmission("dvbs2x", [129], vlsnr=[4]))[90:]
    data = payload * (-1.0) ** scrambling_turns(len(payload))
    pilots = [n for first, length in pilot_blocks(129) for n in range(first, first + length)]
    pairs = np.delete(data, pilots)[900:].reshape(-1, 2)
    np.testing.assert_allclose(pairs[:, 1], 1j * pairs[:, 0], atol=1e-6)


def test_the_root_scrambles_the_payload_and_neither_header():
    root = gold_root(1000)
    usual, other = (sent(Transmission("dvbs2x", [129], root=each)) for each in (1, root))
    np.testing.assert_array_equal(usual[:990], other[:990])
    change = 1j ** scrambling_turns(33192, root) / 1j ** scrambling_turns(33192)
    np.testing.assert_allclose(other[990:], usual[990:] * change[900:], atol=1e-6)


def test_each_vlsnr_set_takes_its_indices_in_turn():
    transmission = Transmission("dvbs2x", [129, 131, 4, 129, 129, 131], vlsnr=[3, 5])
    assert transmission.vlsnr == [3, 9, None, 5, 3, 9]
    first = transmission.boundaries[3] + 90
    word = plh.load_code("vlsnr").word(5)
    np.testing.assert_allclose(sent(transmission)[first : first + 900], word.symbols, atol=1e-6)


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


def test_a_vlsnr_dummy_frame_is_the_pilots_symbol_under_the_scrambler():
    payload = sent(Transmission("dvbs2x", [131], vlsnr=[12]))[90:]
    assert len(payload) == 900 + 15696
    plain = payload / 1j ** scrambling_turns(len(payload))
    np.testing.assert_allclose(plain[900:], np.sqrt(1j), atol=1e-6)


def test_grdtvs_own_data_gives_grdtvs_frames(recordings):
    for pls, theirs in transmitted_frames(recordings).items():
        if pls not in (129, 131):
            data = theirs[90:] / 1j ** scrambling_turns(len(theirs) - 90)
            data = data[(np.arange(len(data)) % 1476 < 1440) | (pls % 2 == 0)]
            ours = sent(Transmission("dvbs2x", [pls], data=data))
            np.testing.assert_allclose(ours, theirs, atol=1e-3)


def test_the_data_that_was_sent_comes_back_and_can_be_sent_again():
    code, ids, link = plh.load_code("compact", pilots=True), [39, 6, 39], Link(seed=5)
    first = Transmission(code, ids)
    data = list(first.data(link.seed))
    assert [len(part) for part in data] == [code.word(n).payload_symbols for n in ids]
    for given in (data, np.concatenate(data)):
        again = Transmission(code, ids, data=given)
        np.testing.assert_array_equal(*(np.hstack(list(waveform(t, link))) for t in (first, again)))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (np.ones(8100, complex), "carry 16,200 data symbols, and 8,100"),
        ([np.ones(8100, complex)], "1 frames and the ids 2"),
        ([np.ones(8101, complex), np.ones(8099, complex)], "frame 0 carries 8100"),
        (np.ones(16200, int), "not bits"),
        (np.full(16200, np.nan, complex), "NaN"),
    ],
)
def test_data_that_does_not_fit_is_refused(data, cause):
    with pytest.raises(PlhError, match=cause):
        Transmission("dvbs2x", [6, 7], data=data)


def test_data_at_another_scale_and_root_0_are_warned_of():
    with pytest.warns(plh.PlhWarning, match="mean power is 4.1e"):
        Transmission("dvbs2x", [6], data=np.full(8100, 64j))
    with pytest.warns(plh.PlhWarning, match="Gold index 0 is root 1"):
        Transmission("dvbs2x", [6], root=0)
