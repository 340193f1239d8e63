"""The tracker's tables against the functions that they stand for."""

import numpy as np
import pytest

from plh.carrier.quality import coherence
from plh.carrier.words import OCTAVE, TURN, WHOLE, Polar, Turned, exp, log

POINTS = np.random.default_rng(1).normal(size=(500, 2)) * np.geomspace(300, 30_000, 500)[:, None]


def test_log_and_exp():
    for value in np.geomspace(100, 120_000, 300).astype(int).tolist():
        assert log(value) == pytest.approx(OCTAVE * np.log2(value), abs=1.2)
        assert exp(log(value)) == pytest.approx(value, rel=0.015)


def test_a_point_s_angle_and_level():
    polar = Polar()
    for re, im in [*POINTS.astype(int).tolist(), (4000, 0), (-4000, 0), (0, -4000)]:
        polar.measure(re, im)
        measured = 2 ** (polar.level / OCTAVE) * np.exp(2j * np.pi * polar.angle / TURN)
        assert measured == pytest.approx(re + 1j * im, rel=0.02)


@pytest.mark.parametrize("order", [1, 4, 8])
def test_a_point_is_turned_back_by_a_multiple_of_an_angle(order):
    turned, angles = Turned(), np.linspace(-TURN / 2, TURN / 2 - 1, len(POINTS)).astype(int)
    for (re, im), angle in zip(POINTS.astype(int).tolist(), angles.tolist(), strict=True):
        turned.measure(re, im, angle, order * WHOLE)
        wanted = (re + 1j * im) * np.exp(-2j * np.pi * order * angle / TURN)
        assert abs(turned.along + 1j * turned.across - wanted) < 0.008 * abs(wanted) + 3


@pytest.mark.parametrize(("order", "ratio"), [(1, 0.5), (4, 1.8), (8, 9), (8, 60)])
def test_the_closed_form_for_a_power_s_mean(order, ratio):
    noise = np.random.default_rng(1).standard_normal((400_000, 2)) @ (1, 1j) / np.sqrt(2 * ratio)
    measured = np.mean(abs(1 + noise) * np.cos(order * np.angle(1 + noise)))
    assert coherence(order, ratio) == pytest.approx(measured, abs=0.006)
