"""The standard's tables, against the rules that they follow."""

from collections import Counter

import numpy as np
import pytest

from plh.codes.phases import symbols
from plh.codes.standard import (
    HEADER_SYMBOLS,
    SHORTEST_FRAME,
    header_phases,
    modcods,
    payload_points,
    pls_values,
    standard_value,
)

HEADERS = np.array([symbols(header_phases(pls)) for pls in range(256)])


def bits(header):
    """The bits of π/2-BPSK symbols: 0 is 1 + j at even places and -1 + j at odd ones."""
    signs = header / np.resize([1 + 1j, -1 + 1j], len(header)) * np.sqrt(2)
    np.testing.assert_allclose(np.abs(signs.real), 1)
    return int("".join("01"[int(sign < 0)] for sign in signs.real), 2)


def test_every_header_opens_with_the_sof():
    assert HEADERS.shape == (256, HEADER_SYMBOLS)
    assert {bits(header[:26]) for header in HEADERS} == {0x18D2E82}


def test_value_zero_is_the_scrambler_and_the_pilot_bit_flips_every_second_symbol():
    assert bits(HEADERS[0, 26:]) == 0x719D83C953422DFA
    assert bits(HEADERS[1, 26:]) ^ bits(HEADERS[0, 26:]) == 0x5555555555555555


def test_s2x_words_are_a_quarter_turn_on():
    doubled = int("".join(2 * bit for bit in f"{0x90AC2DDD:032b}"), 2)
    assert bits(HEADERS[128, 26:] / 1j) == doubled ^ 0x719D83C953422DFA


def test_only_the_sof_parts_a_value_from_its_negative():
    np.testing.assert_allclose(HEADERS[:, 26:], -HEADERS[np.arange(256) ^ 2, 26:], atol=1e-12)
    correlations = np.abs(HEADERS @ HEADERS.conj().T) - 90 * np.eye(256)
    assert correlations.max() == pytest.approx(38)


def test_frame_lengths_follow_from_slots_and_pilots():
    ordinary = [pls for pls in pls_values() if pls.kind == "data"]
    for pls in ordinary:
        pilots = 36 * ((pls.slots - 1) // 16) if pls.pilots else 0
        assert pls.frame_symbols == 90 * (pls.slots + 1) + pilots
        assert pls.pilots == bool(pls.value & 1)
    assert min(pls.frame_symbols for pls in ordinary) == SHORTEST_FRAME


def test_the_kinds_of_value():
    assert [pls.value for pls in pls_values()] == list(range(256))
    kinds = Counter(pls.kind for pls in pls_values())
    assert kinds["data"] + kinds["vlsnr"] == 216
    assert (kinds["dummy"], kinds["reserved_with_length"]) == (4, 16)
    for value in (46, 47, *range(116, 128)):
        assert pls_values()[value].frame_symbols is None


def test_the_39_modcods_agree_with_their_pls_values():
    assert [modcod.number for modcod in modcods()] == list(range(1, 40))
    for modcod in modcods()[1:]:
        assert pls_values()[modcod.pls].name == f"{modcod.name} normal"
        assert np.mean(np.abs(modcod.points) ** 2) == pytest.approx(1, abs=1e-3)


def test_each_constellation_has_the_points_that_fill_its_frame():
    for pls in pls_values():
        points = payload_points(pls.value)
        if pls.kind != "data":
            assert points is None
            continue
        coded_bits = 16200 if "short" in pls.name else 64800
        assert np.log2(len(set(points))) * 90 * pls.slots == pytest.approx(coded_bits, rel=0.002)


def test_a_word_is_standard_only_with_its_own_id_and_phases():
    assert standard_value(5, header_phases(5)).name == "QPSK 1/4 normal pilots"
    assert standard_value(4, header_phases(5)) is None
    assert standard_value(261, header_phases(5)) is None
