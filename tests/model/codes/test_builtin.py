import hashlib

import pytest

from plh import load_code
from plh.codes.builtin import BUILT_IN, uncut_paper_code
from plh.codes.standard import SOF

# Transmitters and generated cores hold these words. A better code needs a new name.
DIGESTS = {
    "paper": "a9f08850921aedfb",
    "short": "0aa11d32dbba3428",
    "compact": "cf21144400bcb41d",
    "dvbs2": "a16bbb68a38d74fb",
    "dvbs2x": "1e0afc92a21f06d7",
    "vlsnr": "09a9e291b15fc033",
}


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_words_never_change(name):
    code = load_code(name)
    text = repr((code.alpha, code.preamble, [(word.id, word.phases) for word in code.words]))
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == DIGESTS[name]


def test_paper_has_the_published_lengths():
    code = load_code("paper")
    assert code.lengths.tolist() == [64, 58, 48, 48, 48] + [26] * 34
    assert code.mean_length == pytest.approx(29.5, abs=0.02)
    for word, whole in zip(code.words, uncut_paper_code().words, strict=True):
        assert whole.phases.startswith(word.phases)


@pytest.mark.parametrize("name", ["paper", "short", "compact"])
def test_variable_codes_announce_the_39_modcods(name):
    code = load_code(name)
    assert code.ids.tolist() == list(range(1, 40))
    assert code.preamble == SOF
    first = code.word(2)
    assert (first.name, first.threshold_db, first.payload_symbols) == ("QPSK 13/45", -2.03, 32400)
    assert len(code.word(39).points) == 256


@pytest.mark.parametrize(("name", "count"), [("dvbs2", 128), ("dvbs2x", 256)])
def test_standard_codes_have_a_whole_header_for_each_pls_value(name, count):
    code = load_code(name)
    assert code.ids.tolist() == list(range(count))
    assert code.preamble == ""
    assert all(word.length == 90 and word.phases.startswith(SOF) for word in code.words)
