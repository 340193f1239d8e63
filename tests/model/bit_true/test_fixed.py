import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plh import Arithmetic, FixedDecoder, FloatDecoder, PlhError, ReferenceDecoder, quantise
from plh.bit_true.formats import Format
from plh.bit_true.quantised import dequantise
from plh.bit_true.results import pack_results, pack_samples, result_fields, unpack_words
from plh_sim.cosim.windows import extreme_windows, noisy_headers, tied_windows
from small_codes import MIXED, code_of, codebooks

ALPHAS = st.sampled_from([0, 0.5, 1, 2]) | st.floats(0, 2)


def hard_windows(arithmetic, count=12):
    rng = np.random.default_rng(1)
    noisy, tied = noisy_headers(arithmetic, count, rng), tied_windows(arithmetic, 3, rng)
    return np.concatenate([noisy, tied, extreme_windows(arithmetic)])


@settings(max_examples=25)
@given(codebooks(), ALPHAS, st.integers(3, 16))
def test_the_batch_model_equals_fxpmath_which_raises_on_overflow(code, alpha, bits):
    fast, slow = FixedDecoder(code, alpha, bits), ReferenceDecoder(code, alpha, bits)
    windows = hard_windows(fast.arithmetic)
    np.testing.assert_array_equal(fast.decode_samples(windows), slow.decode_samples(windows))


@pytest.mark.parametrize(("code", "bits"), [("paper", 8), ("paper", 3), ("dvbs2", 16)])
def test_it_equals_fxpmath_on_built_in_codes(code, bits):
    fast, slow = FixedDecoder(code, None, bits), ReferenceDecoder(code, None, bits)
    windows = hard_windows(fast.arithmetic, 6)
    np.testing.assert_array_equal(fast.decode_samples(windows), slow.decode_samples(windows))


def test_every_pair_of_mantissas_scores_as_in_fxpmath():
    code = code_of("0123", "01")
    parts = np.array(np.meshgrid(np.arange(256.0), -np.arange(256.0))).reshape(2, 1, -1)
    sums = np.repeat(parts, 2, axis=1)
    slow = ReferenceDecoder(code)
    expected = slow.arithmetic.metric.raw(slow.score(sums)["metric"])
    np.testing.assert_array_equal(FixedDecoder(code).metrics(sums.astype("f4")), expected)


@pytest.mark.parametrize("bits", [3, 8, 16])
@pytest.mark.parametrize("length", [63, 64, 1024])
def test_a_whole_window_of_the_most_negative_input_negated_fits(bits, length):
    decoder = FixedDecoder(code_of("2" * length, "01"), 0, bits)
    most = 2 ** (bits - 1)
    [result] = decoder.decode_samples(np.full((1, length, 2), -most))
    assert (result["id"], result["sum_re"], result["sum_im"]) == (1, most * length, most * length)
    assert most * length <= decoder.arithmetic.sum.highest < 2 * most * length + most
    assert result["best"] / 512 == pytest.approx(np.log2(2.0 * (most * length) ** 2), abs=0.024)


@settings(max_examples=60)
@given(codebooks(), ALPHAS, st.integers(3, 16))
def test_metrics_stay_within_the_derived_bound_of_float(code, alpha, bits):
    fixed = FixedDecoder(code, alpha, bits)
    arithmetic = fixed.arithmetic
    samples = hard_windows(arithmetic, 40)
    windows = dequantise(arithmetic, samples)
    ours, golden = fixed.decode(windows), FloatDecoder(code, alpha).decode(windows)
    ratio = 10 ** (arithmetic.metric_error_db / 10) - 1
    np.testing.assert_allclose(ours.best, golden.best, rtol=ratio)
    np.testing.assert_allclose(ours.second, golden.second, rtol=ratio)
    clear = golden.margin_db > arithmetic.margin_bound_db
    np.testing.assert_array_equal(ours.id[clear], golden.id[clear])
    np.testing.assert_allclose(ours.sum[clear], golden.sum[clear], atol=1e-9)


def test_the_bound_is_nearly_reached():
    decoder = FixedDecoder(code_of("0123", "01"), 0, 16)
    parts = np.random.default_rng(1).integers(1, 1 << 17, (2, 1, 400_000)).astype("f4")
    metrics = decoder.metrics(np.repeat(parts, 2, axis=1))[0] / 512
    worst = np.abs(metrics - np.log2((parts.astype(float) ** 2).sum(axis=0))).max() * 3.0103
    assert 0.6 < worst / decoder.arithmetic.metric_error_db <= 1


def test_zeros_tie_and_the_first_word_wins():
    decoder = FixedDecoder(MIXED)
    [result] = decoder.decode_samples(np.zeros((1, 8, 2), int))
    lowest = decoder.arithmetic.metric.lowest
    assert result.tolist() == (7, 8, 0, 0, lowest, lowest)


def test_the_quantiser_rounds_halves_to_even_and_saturates():
    window = np.array([0.5, 1.5, -2.5, 3.49, 400, -400, 127.5, -128.5]) / 128 * (1 - 1j)
    [samples] = quantise(Arithmetic(MIXED), window)
    assert samples[:, 0].tolist() == [0, 2, -2, 3, 127, -128, 127, -128]
    assert samples[:, 1].tolist() == [0, -2, 2, -3, -128, 127, -128, 127]


def test_a_format_refuses_overflow_and_unstated_rounding():
    with pytest.raises(OverflowError):
        Format(True, 4).fxp(8)
    with pytest.raises(ArithmeticError):
        Format(True, 4).fxp(0.5)


def test_the_released_layout_of_the_default_core():
    arithmetic = Arithmetic()
    fields = [(field.name, field.offset, field.bits) for field in result_fields(arithmetic)]
    names = ("id", "length", "sum_re", "sum_im", "best", "second")
    assert fields == [(name, 16 * place, 16) for place, name in enumerate(names)]
    assert pack_samples(arithmetic, np.array([1, -2])) == 0xFE01
    assert pack_samples(Arithmetic(input_bits=9), np.array([-256, 255])) == 0x00FFFF00


@pytest.mark.parametrize("bits", [3, 8, 16])
def test_results_survive_packing(bits):
    decoder = FixedDecoder(MIXED, 2, bits)
    results = decoder.decode_samples(hard_windows(decoder.arithmetic))
    words = pack_results(decoder.arithmetic, results)
    np.testing.assert_array_equal(unpack_words(decoder.arithmetic, words), results)


@pytest.mark.parametrize(
    ("call", "phrase"),
    [
        (lambda: FixedDecoder(input_bits=2), "3 to 16"),
        (lambda: FixedDecoder(input_bits=17), "3 to 16"),
        (lambda: FixedDecoder(alpha=float("nan")), "0 to 2"),
        (lambda: FixedDecoder().decode(np.full(64, np.nan)), "NaN"),
        (lambda: FixedDecoder().decode(np.zeros(63)), "shape"),
        (lambda: FixedDecoder().decode_samples(np.full((1, 64, 2), 128)), "-128 to 127"),
        (lambda: FixedDecoder().decode_samples(np.zeros((1, 64, 2))), "integers"),
    ],
)
def test_bad_input_is_refused(call, phrase):
    with pytest.raises(PlhError, match=phrase):
        call()
