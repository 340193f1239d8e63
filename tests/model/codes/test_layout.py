"""Frame layouts, against the standard's formulas, and pilots for codes that have none."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

from plh import Codebook, PlhError, PlhWarning, Word, load_code, read_codebook
from plh.codes.codebook_file import codebook_from_json, codebook_to_json
from plh.codes.layout import layouts
from plh.codes.standard import pls_values


def test_each_standard_frame_has_the_standards_slots():
    for layout, value in zip(layouts(load_code("dvbs2x")), pls_values(), strict=True):
        assert layout.frame_symbols == value.frame_symbols
        if value.kind in ("data", "reserved_with_length"):
            assert layout.data_symbols == 90 * value.slots
            assert layout.pilot_symbols == 36 * ((value.slots - 1) // 16) * value.pilots
            assert layout.is_data(np.arange(layout.payload_symbols)).sum() == layout.data_symbols
        if value.kind == "data":  # 128APSK pads its last slot
            bits = 16200 if "short" in value.name else 64800
            assert layout.data_symbols == -(-bits // (90 * layout.bits_per_symbol)) * 90
            assert "{}/{}".format(*layout.code_rate) in value.name


@pytest.mark.parametrize(("data", "blocks"), [(1, 0), (1440, 0), (1441, 1), (2880, 1), (2881, 2)])
def test_a_block_follows_each_1440_data_symbols_but_ends_no_frame(data, blocks):
    words = (Word(1, "a", "0123", payload_symbols=data), Word(2, "b", "0321"))
    layout, endless = layouts(Codebook("mine", words, pilots=True))
    pilots = np.flatnonzero(layout.is_pilot(np.arange(layout.payload_symbols)))
    assert pilots.tolist() == [1440 + 1476 * n + k for n in range(blocks) for k in range(36)]
    assert (layout.data_symbols, layout.frame_symbols) == (data, 4 + data + 36 * blocks)
    assert endless.frame_symbols is None


def test_the_standards_codes_keep_their_own_pilots():
    with pytest.warns(PlhWarning, match="--pilots has no effect"):
        assert load_code("dvbs2x", pilots=True) is load_code("dvbs2x")


def test_only_a_code_with_pilots_is_written_in_the_format_that_releases_refuse():
    piloted = load_code("paper", pilots=True)
    text = codebook_to_json(piloted)
    assert json.loads(text)["format"] == 3
    assert codebook_from_json(text) == piloted != load_code("paper")
    assert json.loads(codebook_to_json("paper"))["format"] == 1
    with pytest.warns(PlhWarning, match='needs "format": 3'):
        assert not codebook_from_json(text.replace('"format": 3', '"format": 2')).pilots
    with pytest.raises(PlhError, match="pilots is 36"):
        codebook_from_json(text.replace("true", "36"))


def test_the_stored_sample_of_format_3_opens():
    with warnings.catch_warnings(action="error"):
        code = read_codebook(Path(__file__).parents[2] / "samples" / "codebook-format-3.json")
    assert [layout.payload_symbols for layout in layouts(code)] == [32400 + 792, 21600 + 504]
