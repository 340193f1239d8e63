"""The decoders, on windows whose right answer is known."""

import numpy as np
import pytest

import plh
from plh import FloatDecoder, PlhError, Powers, Strategy2Decoder
from plh.codes.standard import header_phases
from small_codes import bpsk_code

PAPER = plh.load_code("paper")


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def sum_and_tail(word, window):
    head, tail = window[: word.length], window[word.length :]
    return np.vdot(word.symbols, head), np.sum(np.abs(tail) ** 2)


@pytest.mark.parametrize("name", ["paper", "short", "dvbs2", "dvbs2x"])
def test_clean_words_give_their_id_length_amplitude_and_phase(name):
    code = plh.load_code(name)
    decisions = FloatDecoder(code).decode(code.symbols * 0.3 * np.exp(2j))
    np.testing.assert_array_equal(decisions.id, code.ids)
    np.testing.assert_array_equal(decisions.length, code.lengths)
    np.testing.assert_allclose(decisions.amplitude, 0.3)
    np.testing.assert_allclose(decisions.phase, 2)


@pytest.mark.parametrize("alpha", [0, 0.5, 1, 2])
def test_strategy_1_follows_its_formula(alpha):
    windows = noise(np.random.default_rng(1), 30, 64)
    decisions = FloatDecoder(PAPER, alpha).decode(windows)
    for place, window in enumerate(windows):
        metrics = [abs(sum_and_tail(w, window)[0]) ** 2 / w.length**alpha for w in PAPER.words]
        assert decisions.id[place] == np.argmax(metrics) + 1
        assert [decisions.second[place], decisions.best[place]] == pytest.approx(
            sorted(metrics)[-2:]
        )


def test_the_earlier_word_wins_a_tie():
    code = bpsk_code("0011", "0101", "0110")
    decisions = FloatDecoder(code).decode([np.zeros(4), code.turns[1] + code.turns[2]])
    assert decisions.id.tolist() == [1, 2]
    assert decisions.margin_db.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("windows", "cause"),
    [
        (np.zeros((2, 63)), r"shape \(2, 63\)"),
        (np.zeros((1, 2, 64)), "shape"),
        (np.array(["1"] * 64), "give complex numbers"),
        (np.where(np.arange(64) == 5, np.nan, 0), "symbol 5 of window 0 is NaN"),
    ],
)
def test_bad_windows_are_refused(windows, cause):
    with pytest.raises(PlhError, match=cause):
        FloatDecoder().decode(windows)


@pytest.mark.parametrize("bits", [3, 8, 16])
@pytest.mark.parametrize(
    ("name", "alpha"), [("paper", 0), ("paper", 2), ("short", None), ("dvbs2x", None)]
)
def test_the_fast_path_gives_the_ids_of_the_bit_true_model(name, alpha, bits):
    decoder, rng = plh.FixedDecoder(name, alpha, bits), np.random.default_rng(4)
    # Noise alone gives many near ties. It runs from nothing at all to deep clipping.
    windows = (
        noise(rng, 6000, decoder.code.max_length) * np.geomspace(2.0**-bits / 4, 8, 6000)[:, None]
    )
    np.testing.assert_array_equal(decoder.identify(windows), decoder.decode(windows).id)
    assert len(decoder.identify(windows[:0])) == 0


def test_an_empty_batch_gives_no_decisions():
    decoders = FloatDecoder(), plh.FixedDecoder(), Strategy2Decoder(powers=Powers(1, 1))
    assert [len(decoder.decode(np.empty((0, 64)))) for decoder in decoders] == [0, 0, 0]


@pytest.mark.parametrize(
    ("n0", "as_written", "weight"),
    [(2.0, False, 0.1), (0.1, False, 0.3), (2.0, True, 0.2), (0.1, True, 4.0)],
)
def test_strategy_2_follows_its_formula_at_any_scale(n0, as_written, weight):
    windows, scale = noise(np.random.default_rng(2), 30, 64), 37.0
    powers = Powers(scale**2, n0 * scale**2)
    decisions = Strategy2Decoder(powers=powers, as_written=as_written).decode(scale * windows)
    for place, window in enumerate(windows):
        parts = [sum_and_tail(word, window) for word in PAPER.words]
        winner = np.argmax([abs(total) + weight * tail for total, tail in parts])
        total, tail = parts[winner]
        assert decisions.id[place] == winner + 1
        amplitude = (abs(total) + tail / (8 * np.pi * n0 / 2)) / 64
        assert decisions.amplitude[place] == pytest.approx(scale * amplitude)
        assert decisions.phase[place] == pytest.approx(np.angle(total))


@pytest.mark.parametrize("scale", [1e-6, 1.0, 3e4])
@pytest.mark.parametrize("modcod", [2, 6, 39])
def test_the_moments_give_the_powers(modcod, scale):
    rng, word = np.random.default_rng(3), PAPER.word(modcod)
    block = scale * (rng.choice(word.points, 200_000) + np.sqrt(0.5) * noise(rng, 200_000))
    powers = plh.estimate_powers(block, word.constellation)
    assert np.array([powers.signal, powers.noise]) / scale**2 == pytest.approx([1, 0.5], abs=0.03)


@pytest.mark.parametrize(
    ("block", "cause"),
    [(np.ones(64, complex), "at least 8192"), (np.zeros(8192, complex), "silent")],
)
def test_a_useless_block_is_refused(block, cause):
    with pytest.raises(PlhError, match=cause):
        plh.estimate_powers(block)


def test_impossible_powers_are_refused():
    with pytest.raises(PlhError, match="noise power"):
        Powers(1.0, 0.0)
    with pytest.raises(PlhError, match="2 powers for 3 windows"):
        Strategy2Decoder(powers=Powers(np.ones(2), np.ones(2))).decode(np.ones((3, 64)))


def test_standard_takes_orthogonal_words_of_the_standard():
    code = plh.StandardDecoder().code
    assert {word.phases for word in code.words} <= {header_phases(pls)[26:] for pls in range(256)}
    np.testing.assert_allclose(code.symbols @ code.symbols.conj().T, 64 * np.eye(39), atol=1e-9)


def test_simple_correlates_over_all_64_symbols():
    simple = plh.SimpleDecoder()
    decisions = simple.decode(simple.uncut.symbols * 0.5)
    np.testing.assert_array_equal(decisions.id, PAPER.ids)
    np.testing.assert_array_equal(decisions.length, PAPER.lengths)
    np.testing.assert_allclose(decisions.sum, 32)
    np.testing.assert_allclose(decisions.amplitude, 0.5)


def test_genie_chooses_only_among_words_of_its_length():
    ids = plh.GenieDecoder(length=48).decode(PAPER.symbols).id
    assert set(ids) == {3, 4, 5}
    assert ids[2:5].tolist() == [3, 4, 5]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: FloatDecoder(alpha=2.1), "from 0 to 2"),
        (lambda: Strategy2Decoder(powers=Powers(1, 1), beta=-1), "beta"),
        (lambda: plh.SimpleDecoder("short"), "use the code `paper`"),
        (lambda: plh.StandardDecoder("dvbs2x"), "only 128 words"),
        (lambda: plh.GenieDecoder(length=30), "no word has length 30"),
    ],
)
def test_an_impossible_decoder_is_refused(make, cause):
    with pytest.raises(PlhError, match=cause):
        make()
