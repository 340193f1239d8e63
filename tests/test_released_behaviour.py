"""Names that only release 021b79b offered do what they did. This file passes on that release."""

import numpy as np
import pytest
from plh.arithmetic import LOG_FRACTION_BITS, LOG_INDEX_BITS, MANTISSA_BITS, SQUARE_BITS
from plh.greedy import noncoherent_distance
from plh_sim.recordings.headers import Carrier, Headers, Sighting, residual_frequency, upright
from plh_sim.recordings.search import LEAD, Search
from plh_sim.recordings.stream import SymbolBlock, SymbolStream
from plh_sim.recordings.tracker import ON_TIME, Tracker

import plh
from plh_sim.recordings import evidence, receiver, samples

HEADERS = Headers(plh.load_code("dvbs2x"))
TONE = np.exp(2j * np.pi * 0.001 * np.arange(90)).astype(np.complex64)


def dummy_frames():
    symbols = np.exp(0.5j * np.pi * np.random.default_rng(1).integers(4, size=(3, 3330)))
    symbols[:, :90] = HEADERS.matched[0].conj()
    return SymbolStream(iter([SymbolBlock(symbols.ravel().astype(np.complex64))]))


def test_the_constants():
    assert (MANTISSA_BITS, SQUARE_BITS, LOG_INDEX_BITS, LOG_FRACTION_BITS) == (8, 11, 8, 9)
    assert (evidence.SURE, LEAD, ON_TIME) == (27, 14, 9)
    assert (receiver.DEFAULT_OFFSET, receiver.MAX_OFFSET) == (0.05, 0.2)
    assert HEADERS.price == pytest.approx(np.log(256))


def test_the_functions(tmp_path):
    assert upright(windows=TONE, inverted=False, frequency=0.001) == pytest.approx(1, abs=1e-3)
    assert residual_frequency(wiped=TONE) == pytest.approx(0.001, rel=0.02)
    assert evidence.evidence(fit=1.0, length=10) == pytest.approx(20 * np.log(2), rel=1e-3)
    assert evidence.likelihood(0.5, 11) == pytest.approx(10 * np.log(2))
    assert evidence.cut_evidence(wiped=TONE) < 1 < evidence.cut_evidence(np.r_[TONE, -TONE])
    assert evidence.one_dimensional_share(TONE) > 0.9
    assert evidence.share_their_errors(TONE, TONE)
    assert noncoherent_distance(np.array([[0, 0, 0, 0, 0], [1, 1, 0, 0, 0], [1, 1, 1, 1, 0]])) == 1
    (tmp_path / "file").write_bytes(b"abc")
    assert samples.file_size(tmp_path / "file") == 3


def test_a_sighting_has_its_old_fields():
    seen = HEADERS.sight(7, HEADERS.matched[18].conj(), Carrier(False, 0.0))
    assert isinstance(seen, Sighting)
    assert (seen.start, seen.end, seen.index) == (7, 97, 18)
    assert seen.evidence == pytest.approx(180 * np.log(2) - np.log(256), rel=1e-3)
    assert seen.wiped == pytest.approx(1, abs=1e-3)


def test_leads_and_sightings_find_the_frames():
    leads = Search(dummy_frames(), HEADERS, 0.05).leads(0, None, 10_000)
    for found in (leads, Tracker(dummy_frames(), HEADERS, 0.05).sightings()):
        assert [one.start for one in found if one.evidence > 100] == [0, 3330, 6660]
