"""The scrambler, the pilots and the VL-SNR header, against plain registers and gr-dtv's frames."""

import numpy as np
import pytest

from grdtv import transmitted_frames
from pilot_blocks import pilot_blocks
from plh import PlhError, load_code
from plh.codes.payload import PERIOD, gold_root, scrambling_turns
from plh.codes.phases import EIGHTH_TURN, QUARTER_TURNS
from plh.codes.standard import pls_values


def parity(register, taps):
    return sum(register >> tap & 1 for tap in taps) & 1


def shift(register, taps):
    return register >> 1 | parity(register, taps) << 17


def turns_by_shifting(count, x):
    y, turns = 2**18 - 1, []
    for _ in range(count):
        high = parity(x, (4, 6, 15)) ^ parity(y, (5, 6, 8, 9, 10, 11, 12, 13, 14, 15))
        turns.append(2 * high + ((x ^ y) & 1))
        x, y = shift(x, (0, 7)), shift(y, (0, 5, 7, 10))
    return turns


@pytest.mark.parametrize("root", [0, 1, 16416, PERIOD])
@pytest.mark.parametrize("count", [0, 1, 19, 5000])
def test_the_turns_are_those_of_two_plain_registers(root, count):
    assert scrambling_turns(count, root).tolist() == turns_by_shifting(count, root)


def test_a_gold_index_counts_shifts_from_root_1():
    x = 1
    for index in range(200):
        assert gold_root(index) == x
        x = shift(x, (0, 7))
    assert shift(gold_root(PERIOD - 1), (0, 7)) == 1


def test_values_out_of_range_are_refused():
    with pytest.raises(PlhError, match="scrambling root"):
        scrambling_turns(10, 2**18)
    with pytest.raises(PlhError, match="Gold index"):
        gold_root(PERIOD)


def test_pilots_and_slots_fill_each_frame():
    for pls in pls_values():
        pilots = sum(length for _, length in pilot_blocks(pls.value))
        if pls.kind == "vlsnr":
            assert pls.frame_symbols - 990 - pilots == {129: 30780, 131: 14976}[pls.value]
        elif pls.frame_symbols:
            assert 90 * (pls.slots + 1) + pilots == pls.frame_symbols
        else:
            assert pilots == 0


def test_descrambling_grdtv_shows_these_pilot_blocks_and_no_others(recordings):
    for pls, frame in transmitted_frames(recordings).items():
        payload = frame[90:] / QUARTER_TURNS[scrambling_turns(len(frame) - 90)]
        is_pilot_point = np.abs(payload - EIGHTH_TURN) < 1e-3
        expected = np.zeros(len(payload), bool)
        for first, length in pilot_blocks(pls):
            expected[first : first + length] = True
        assert is_pilot_point[expected].all()
        # Data takes the pilots' point too, but never for 20 symbols on end.
        runs = np.convolve(is_pilot_point & ~expected, np.ones(20), "valid")
        assert runs.max() < 20


def test_the_vlsnr_words_are_grdtvs(recordings):
    frames, code = transmitted_frames(recordings), load_code("vlsnr")
    for pls, index in ((129, 0), (131, 9)):
        np.testing.assert_allclose(frames[pls][90:990], code.word(index).symbols, atol=1e-3)


def test_the_vlsnr_words_are_all_but_orthogonal():
    words = load_code("vlsnr").symbols
    # The four padding symbols are all that two words have in common.
    np.testing.assert_allclose(words @ words.conj().T, 4 + 896 * np.eye(16), atol=1e-9)
