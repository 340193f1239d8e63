"""Textbook error probabilities of noncoherent detection (Proakis, Digital Communications)."""

import numpy as np
from scipy.integrate import quad
from scipy.special import i0e
from scipy.stats import ncx2


def orthogonal(words, length, esn0_db):
    """The CER among orthogonal words of one length."""
    energy = length * 10 ** (esn0_db / 10)

    def lost_at(radius):
        rice = 2 * radius * np.exp(-((radius - energy**0.5) ** 2)) * i0e(2 * radius * energy**0.5)
        return rice * -np.expm1((words - 1) * np.log1p(-np.exp(-(radius**2))))

    return quad(lost_at, 0, energy**0.5 + 8, epsabs=0)[0]


def correlated_pair(length, correlation, esn0_db):
    """The chance that one rival of the same length wins."""
    energy = length * 10 ** (esn0_db / 10)
    root = np.sqrt(1 - (correlation / length) ** 2)
    a, b = np.sqrt(energy / 2 * (1 - root)), np.sqrt(energy / 2 * (1 + root))
    return ncx2.sf(b**2, 2, a**2) - i0e(a * b) * np.exp(-((a - b) ** 2) / 2) / 2


def shorter_orthogonal_rival(length, rival_length, alpha, esn0_db):
    """The chance that a shorter word wins, if it is orthogonal to the start of the one sent."""
    ratio = (length / rival_length) ** (1 - alpha)
    return np.exp(-length * 10 ** (esn0_db / 10) * ratio / (1 + ratio)) / (1 + ratio)


def agree(point, low, high=None):
    """Whether a measured CER lies within 3.5 standard deviations of a value or a range."""
    stretch = 3.5 / 1.96
    least = point.cer - stretch * (point.cer - point.low)
    most = point.cer + stretch * (point.high - point.cer)
    return least <= (low if high is None else high) and low <= most
