import warnings
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plh import (
    Arithmetic,
    FixedDecoder,
    FloatDecoder,
    PlhError,
    PlhWarning,
    ReferenceDecoder,
    any_level,
    quantise,
    set_level,
)
from plh.bit_true.error_bounds import is_clear_win, metric_bounds
from plh.bit_true.fixed import decode_in_steps, log_energy, log_power
from plh.bit_true.formats import Format
from plh.bit_true.quantised import dequantise
from plh.bit_true.results import pack_results, pack_samples, result_fields, unpack_words
from plh_sim.channel import Channel
from plh_sim.cosim.windows import extreme_windows, noisy_headers, tied_windows
from small_codes import MIXED, code_of, codebooks

ALPHAS = st.sampled_from([0, 0.5, 1, 2]) | st.floats(0, 2)
METRICS = pytest.mark.parametrize("metric", ["strategy1", "normalised"])


def hard_windows(arithmetic, count=12):
    rng = np.random.default_rng(1)
    noisy, tied = noisy_headers(arithmetic, count, rng), tied_windows(arithmetic, 3, rng)
    return np.concatenate([noisy, tied, extreme_windows(arithmetic)])


def assert_all_three_agree(settings, count):
    fast, slow = FixedDecoder(*settings), ReferenceDecoder(*settings)
    windows = hard_windows(fast.arithmetic, count)
    plain = decode_in_steps(fast.arithmetic, windows)
    np.testing.assert_array_equal(fast.decode_samples(windows), plain)
    np.testing.assert_array_equal(slow.decode_samples(windows), plain)


@METRICS
@settings(max_examples=20)
@given(codebooks(), ALPHAS, st.integers(3, 16))
def test_plain_steps_equal_the_fast_path_and_fxpmath_which_checks_widths(metric, code, alpha, bits):
    assert_all_three_agree((code, alpha, bits, metric), 12)


@METRICS
@pytest.mark.parametrize(("code", "bits"), [("paper", 8), ("paper", 3), ("dvbs2", 16)])
def test_all_three_agree_on_built_in_codes(code, bits, metric):
    assert_all_three_agree((code, None, bits, metric), 6)


@METRICS
@pytest.mark.parametrize("bits", [3, 8, 16])
def test_the_fast_path_equals_the_plain_steps_on_many_windows(bits, metric):
    fast = FixedDecoder("short", None, bits, metric)
    windows = hard_windows(fast.arithmetic, 2000)
    plain = decode_in_steps(fast.arithmetic, windows)
    np.testing.assert_array_equal(fast.decode_samples(windows), plain)
    np.testing.assert_array_equal(fast.identify(dequantise(fast.arithmetic, windows)), plain["id"])


def test_the_logarithms_serve_values_of_any_width():
    rng = np.random.default_rng(1)
    re, im = np.ceil(2 ** rng.uniform(0, 44, (2, 10_000))).astype(np.int64)
    assert log_energy(Arithmetic(), re) / 512 == pytest.approx(np.log2(re), abs=0.004)
    exact = 2 * np.log2(np.hypot(re, im))
    assert log_power(Arithmetic(), re, -im) / 512 == pytest.approx(exact, abs=0.023)


@settings(max_examples=40)
@given(codebooks(), ALPHAS, st.integers(3, 16))
def test_normalised_metrics_stay_within_their_bounds(code, alpha, bits):
    fixed = FixedDecoder(code, alpha, bits, "normalised")
    arithmetic, golden = fixed.arithmetic, FloatDecoder(code, alpha, "normalised")
    samples = hard_windows(arithmetic, 40)
    windows = dequantise(arithmetic, samples)
    raw = fixed.metrics(fixed.sums(samples), samples).T
    ours = np.where(raw == arithmetic.metric.lowest, 0, np.exp2(raw / 512))
    low, high = metric_bounds(arithmetic, samples)
    assert np.all((low <= ours) & (ours <= high))
    weak = golden.fits(windows) <= 0.5
    ratio = 10 ** (arithmetic.metric_error_db / 10) - 1
    assert ratio < 0.04
    np.testing.assert_allclose(ours[weak], golden.metrics(windows)[weak], rtol=ratio)
    clear = is_clear_win(arithmetic, samples)
    decided = fixed.decode_samples(samples)["id"]
    np.testing.assert_array_equal(decided[clear], golden.decode(windows).id[clear])


@METRICS
def test_metrics_takes_windows_as_the_float_decoders_does(metric):
    windows = Channel("paper", 6, -3).windows(2)
    fixed, golden = FixedDecoder(metric=metric), FloatDecoder(metric=metric).metrics(windows)
    np.testing.assert_allclose(fixed.metrics(windows), golden, rtol=0.05, atol=golden.max() / 100)
    np.testing.assert_array_equal(fixed.metrics(windows).max(axis=1), fixed.decode(windows).best)
    np.testing.assert_array_equal(fixed.metrics(windows=windows[0]), fixed.metrics(windows)[:1])


@pytest.mark.parametrize(
    "call",
    [FixedDecoder().sums, ReferenceDecoder().trace, partial(is_clear_win, Arithmetic())],
)
def test_a_call_that_takes_samples_refuses_windows(call):
    with pytest.raises(PlhError, match="quantise makes of windows"):
        call(Channel("paper", 6, 3).windows(64))


@METRICS
def test_nearly_every_noisy_header_is_a_clear_win(metric):
    arithmetic = Arithmetic(metric=metric)
    samples = noisy_headers(arithmetic, 300, np.random.default_rng(1))
    assert is_clear_win(arithmetic, samples).mean() > 0.85
    assert not is_clear_win(arithmetic, 0 * samples).any()


def test_the_normalised_metric_rises_with_the_fit_up_to_1_and_past_it():
    arithmetic = Arithmetic(metric="normalised")
    misfits = np.arange(-20, arithmetic.misfit.highest)
    corrections = arithmetic.correction_table[arithmetic.correction_index(misfits)]
    assert np.all(np.diff(corrections - misfits) < 0)


@pytest.mark.parametrize(
    ("scale", "phrase"), [(128, r"\+30 dBFS, saturate"), (1e-3, "-72 dBFS, are too small")]
)
def test_a_bad_level_gets_a_warning_unless_it_is_deliberate(scale, phrase):
    windows = Channel("paper", 6, 3).windows(50)
    with pytest.warns(PlhWarning, match=phrase + r".*set_level\(windows, -12\)"):
        FixedDecoder().decode(scale * windows)
    with warnings.catch_warnings(action="error"):
        FixedDecoder().decode(set_level(scale * windows, -12))
        FixedDecoder(input_bits=3).decode(set_level(windows, -7))
        FixedDecoder().decode(0 * windows)
        with any_level():
            FixedDecoder().decode(scale * windows)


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
    with any_level():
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
