"""The models at other word lengths."""

import warnings
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings

from plh import (
    Arithmetic,
    FixedDecoder,
    FloatDecoder,
    PlhError,
    PlhWarning,
    Precision,
    ReferenceDecoder,
    any_level,
    quantise,
    set_level,
)
from plh.bit_true.error_bounds import metric_bounds
from plh.bit_true.fixed import decode_in_steps, log_power
from plh.bit_true.precision import LIMITS
from plh.bit_true.quantised import dequantise, overflows
from plh_sim.channel import Channel
from plh_sim.cosim.windows import extreme_windows, noisy_headers, tied_windows
from precisions import TABLES, arithmetics
from small_codes import MIXED, code_of

METRICS = pytest.mark.parametrize("metric", ["strategy1", "normalised"])
CORNERS = [Precision(*widths) for widths in product(*(LIMITS[stage] for stage in TABLES))]


def check_models(arithmetic, count):
    """The three agree to the bit, and stay within the bounds around the float decoder."""
    rng = np.random.default_rng(1)
    noisy, tied = noisy_headers(arithmetic, count, rng), tied_windows(arithmetic, 3, rng)
    samples = np.concatenate([noisy, tied, extreme_windows(arithmetic)])
    fast, windows = FixedDecoder(arithmetic), dequantise(arithmetic, samples)
    plain = decode_in_steps(arithmetic, samples)
    with any_level():
        np.testing.assert_array_equal(fast.decode_samples(samples), plain)
        np.testing.assert_array_equal(ReferenceDecoder(arithmetic).decode_samples(samples), plain)
        metrics = fast.metrics(windows)
    np.testing.assert_array_equal(fast.identify(windows), plain["id"])
    low, high = metric_bounds(arithmetic, samples)
    assert np.all((low <= metrics) & (metrics <= high))


@METRICS
def test_the_models_agree_at_random_precisions(metric):
    settings(max_examples=30)(given(arithmetics(metric))(lambda one: check_models(one, 20)))()


@METRICS
def test_the_models_agree_at_every_corner_of_the_widths(metric):
    for precision in CORNERS:
        check_models(Arithmetic(MIXED, metric=metric, precision=precision), 30)


@pytest.mark.parametrize("precision", CORNERS, ids=str)
def test_the_logarithm_of_every_pair_of_mantissas_is_within_the_bound(precision):
    arithmetic = Arithmetic(precision=precision)
    top = 1 << min(precision.mantissa + 2, 10)
    re, im = np.meshgrid(np.arange(top // 2, top), np.arange(top))
    errors = log_power(arithmetic, re, im) / 2**precision.log_fraction - np.log2(re**2 + im**2)
    assert 0.25 < np.abs(errors).max() / arithmetic.log_power_error <= 1


def test_the_text_names_any_stages_in_any_spelling():
    precision = Precision.parse(" Mantissa=5, log_index = 5,sum=12,")
    assert (
        precision == Precision(mantissa=5, log_index=5, sum=12) == Precision.parse(str(precision))
    )
    assert str(precision) == "mantissa=5,square=11,log-index=5,log-fraction=9,sum=12"
    assert Arithmetic(precision="weight=9,sum=15") == Arithmetic(precision="") == Arithmetic()


@pytest.mark.parametrize(
    ("precision", "rule"),
    [
        ("mantissa=2", "mantissa is 2; give a whole number from 3 to 10"),
        ("log-fraction=13", "log-fraction is 13"),
        ("mantisa=5", "any of mantissa, square, log-index"),
        ("5", "STAGE=BITS"),
        ("square=7.5", "STAGE=BITS"),
        ("square=7,square=8", "twice"),
        ("weight=7,log-fraction=6", "no more bits than log-fraction"),
        ("sum=8", "wider than the 8-bit input.*give 9 to 15"),
        (0.1, "a plh.Precision or its text"),
    ],
)
def test_a_precision_that_cannot_work_is_refused_with_the_rule(precision, rule):
    with pytest.raises(PlhError, match=rule):
        FixedDecoder(precision=precision)


def test_sums_wider_than_any_input_needs_get_a_warning():
    with pytest.warns(PlhWarning, match="sum=20 has no effect"):
        assert Arithmetic(precision="sum=20") == Arithmetic()


def test_a_decoder_cannot_be_given_an_arithmetic_that_it_would_ignore():
    narrow = Arithmetic(precision="mantissa=5")
    with pytest.raises(AttributeError):
        FixedDecoder().arithmetic = narrow
    with pytest.raises(PlhError, match="its own precision"):
        FixedDecoder(narrow, precision="square=7")
    with pytest.raises(PlhError):
        FloatDecoder(narrow)


def test_narrowed_sums_wrap_and_the_model_warns():
    decoder = FixedDecoder(code_of("00000000", "01230123"), 0, 6, precision="sum=8")
    samples = np.zeros((3, 8, 2), int)
    samples[:, :, 0] = [[15], [17], [16]]
    with pytest.warns(PlhWarning, match="overflow the 8-bit sums"):
        results = decoder.decode_samples(samples)
    assert results["sum_re"].tolist() == [120, 136 - 256, -128]
    assert results["best"][0] == results["best"][1]
    assert results["best"][2] == decoder.arithmetic.metric.lowest
    with pytest.warns(PlhWarning, match="keep the level at"):
        decoder.decode(dequantise(decoder.arithmetic, samples))
    with warnings.catch_warnings(action="error"):
        decoder.decode_samples(samples[:1])


@pytest.mark.parametrize(("bits", "sum_bits"), [(4, 10), (5, 10), (8, 12), (8, 14)])
def test_the_highest_level_is_safe_and_nearly_reached(bits, sum_bits):
    arithmetic = Arithmetic(input_bits=bits, precision=Precision(sum=sum_bits))
    clean = arithmetic.code.symbols[0] * np.exp(1j * np.linspace(0, 2 * np.pi, 360))[:, None]

    def overflow(windows):
        return overflows(arithmetic, quantise(arithmetic, windows)).any()

    assert not overflow(set_level(clean, arithmetic.highest_level_dbfs))
    assert overflow(set_level(clean, arithmetic.highest_level_dbfs + 1.3))
    for esn0 in (0, 6, 12, 30):
        assert not overflow(Channel("paper", 1, esn0, arithmetic.level_dbfs).windows(3000))
