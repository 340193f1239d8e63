import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plh import Codebook, PlhError, PlhWarning, Word, load_code, read_codebook, write_codebook
from plh.codes.codebook import MAX_SYMBOLS, MAX_WORDS
from plh.codes.codebook_file import codebook_from_json, codebook_to_json

SAMPLE = Path(__file__).parents[2] / "samples" / "codebook-format-1.json"
TEXT = SAMPLE.read_text("utf-8")
EXPECTED = Codebook(
    "example",
    (
        Word(1, "Robust", "01230321", -2.85, "QPSK", 32400),
        Word(7, "Café", "0121", 6.5, (1, -1, 2j)),
        Word(9, "word 9", "0202"),
    ),
    alpha=0.75,
    preamble="0321",
)


def with_word(**word):
    return json.dumps({"words": [{"id": 1, "phases": "0123"}, {"id": 2, "phases": "0022"} | word]})


def test_a_stored_file_of_format_1_is_read():
    assert read_codebook(SAMPLE) == EXPECTED


def test_a_digit_is_a_quarter_turn_from_45_degrees():
    symbols = Word(1, "", "0123").symbols * np.sqrt(2)
    np.testing.assert_allclose(symbols, [1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])


def test_points_are_scaled_to_unit_power():
    np.testing.assert_allclose(EXPECTED.word(7).points, np.array([1, -1, 2j]) / np.sqrt(2))


@pytest.mark.parametrize("source", ["paper", "short", "dvbs2", "dvbs2x", SAMPLE])
def test_a_written_code_reads_back(source, tmp_path):
    code = load_code(source)
    write_codebook(code, tmp_path / "code.json")
    assert load_code(str(tmp_path / "code.json")) == code


@given(st.text(max_size=30))
def test_any_name_survives_the_file(name):
    code = Codebook(name, (Word(1, name, "01"), Word(2, name, "03")))
    assert codebook_from_json(codebook_to_json(code)) == code


SAVED = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-16 with no mark": TEXT.encode("utf-16-be"),
    "UTF-32": TEXT.encode("utf-32"),
    "Windows line ends": TEXT.replace("\n", "\r\n").encode(),
    "trailing commas": TEXT.replace("}", ",}").replace("}\n ]", "},\n ]").encode(),
    "comments": ("# ours\r// revision 2\n" + TEXT.replace(",\n", ", /* , */ // x\n")).encode(),
    "numbers in quotes": re.sub(r": (-?[0-9.]+)", r': "\1"', TEXT).encode(),
    "reformatted": json.dumps(json.loads(TEXT), indent="\t", sort_keys=True).encode(),
    "upper-case keys": re.sub(r'"\w+":', lambda key: key[0].upper(), TEXT).encode(),
    "whole numbers with a point": re.sub(r"(: \d+)([,}])", r"\1.0\2", TEXT).encode(),
    "grouped digits": TEXT.replace("01230321", "0123 03_21").encode(),
    "null for absent": TEXT.replace('"id": 9', '"id": 9, "threshold_db": null').encode(),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_that_another_editor_saved_reads_the_same(how, tmp_path):
    (tmp_path / "code.json").write_bytes(SAVED[how])
    assert read_codebook(tmp_path / "code.json") == EXPECTED


def test_a_code_page_is_refused_with_its_line(tmp_path):
    (tmp_path / "code.json").write_bytes(TEXT.encode("cp1252"))
    with pytest.raises(PlhError, match=r"line 4.*UTF-8"):
        read_codebook(tmp_path / "code.json")


MALFORMED = {
    "id 1 is used twice": with_word(id=1),
    "equal up to a phase turn": with_word(phases="1230"),
    "bad digit '4' at symbol 2": with_word(phases="0142"),
    "bad digit '2' at symbol 1": with_word(phases=None, bits="02"),
    "digits in quotes": with_word(phases=1230),
    "has 0 symbols": with_word(phases=""),
    "has 1025 symbols": with_word(phases="0" * (MAX_SYMBOLS + 1)),
    "exactly one of": with_word(bits="01"),
    'no "id"': with_word(id=None),
    "id is 65536": with_word(id=65536),
    "id is 2.5": with_word(id=2.5),
    "id is True": with_word(id=True),
    "name is 5": with_word(name=5),
    "threshold_db is nan": with_word(threshold_db=float("nan")),
    "threshold_db is '3,5'": with_word(threshold_db="3,5"),
    "payload_symbols is -1": with_word(payload_symbols=-1),
    "unknown constellation": with_word(constellation="17QAM"),
    "no finite power": with_word(constellation=[[0, 0]]),
    "list of [I, Q] points": with_word(constellation=[1, 2]),
    "format 4 is newer": TEXT.replace('"format": 1', '"format": 4'),
    "alpha is 2.5": TEXT.replace("0.75", "2.5"),
    "preamble has the bad digit": TEXT.replace('"0321"', '"03x1"'),
    "appears twice": TEXT.replace('"id": 9', '"id": 9, "ID": 10'),
    "has 1 words": '{"words": [{"id": 1, "bits": "01"}]}',
    "has 4097 words": json.dumps({"words": [{}] * (MAX_WORDS + 1)}),
    '"words" is missing': "{}",
    "not a codebook": "[1, 2]",
    "not valid JSON at line 3": TEXT[:150],
    "not valid JSON at line 4": "// ours\n" + TEXT[:150],
    "'id' appears twice": "// ours\n" + TEXT.replace('"id": 9', '"id": 9, "id": 10'),
    "payload_symbols is '32.000'": with_word(payload_symbols="32.000"),
    "only strict JSON": "// ours\n" + TEXT + " " * 500_000,
    "nesting": "// ours\n" + "[" * 100_000,
    "the file is empty": "\n",
    "far too large": "[" * 100_000,
}


@pytest.mark.parametrize("cause", MALFORMED)
def test_a_malformed_file_gets_one_line_with_its_cause(cause, tmp_path):
    (tmp_path / "code.json").write_text(MALFORMED[cause], "utf-8")
    with pytest.raises(PlhError) as refusal:
        read_codebook(tmp_path / "code.json")
    message = str(refusal.value)
    assert cause in message and "code.json" in message
    assert "; " in message and "\n" not in message


def test_a_prefix_gets_a_warning_even_if_it_is_turned():
    with pytest.warns(PlhWarning, match="word 2 is a prefix of word 1"):
        codebook_from_json(with_word(phases="230"))


def test_a_misspelt_key_gets_a_warning():
    with pytest.warns(PlhWarning, match="treshold_db"):
        codebook_from_json(with_word(treshold_db=1))


def test_a_code_at_the_limits_is_taken():
    words = [{"id": n, "bits": f"{n:013b}".ljust(MAX_SYMBOLS, "0")} for n in range(MAX_WORDS)]
    code = codebook_from_json(json.dumps({"words": words}))
    assert (len(code), code.max_length) == (4096, 1024)


@pytest.mark.parametrize(
    ("source", "cause"), [("papr", "give one of paper, short"), ("no/such.json", "cannot read")]
)
def test_an_unknown_source_is_refused(source, cause):
    with pytest.raises(PlhError, match=cause):
        load_code(source)


def test_a_code_that_names_the_normalised_metric_is_format_2_and_no_other_is():
    sample = SAMPLE.with_name("codebook-format-2.json")
    code = replace(EXPECTED, metric="normalised")
    assert read_codebook(sample) == code
    assert codebook_to_json(code) == sample.read_text("utf-8")
    head = json.loads(codebook_to_json(EXPECTED))
    assert head["format"] == 1 and "metric" not in head


@pytest.mark.parametrize("spelling", ["normalised", "normalized", " Normalized "])
def test_the_metric_is_read_in_either_spelling(spelling):
    text = TEXT.replace('"format": 1', f'"format": 2, "metric": "{spelling}"')
    assert codebook_from_json(text).metric == "normalised"


def test_a_metric_is_never_dropped_in_silence():
    def with_head(head):
        return codebook_from_json(TEXT.replace('"format": 1', head))

    with pytest.raises(PlhError, match="unknown metric 'normal'"):
        with_head('"format": 2, "metric": "normal"')
    with pytest.warns(PlhWarning, match='give it "format": 2'):
        assert with_head('"format": 1, "metric": "normalised"').metric == "normalised"
    with pytest.warns(PlhWarning, match='"metric" is ignored'):  # a note, as format 1 allows
        assert with_head('"format": 1, "metric": "Hamming"') == EXPECTED


def test_quoted_points_and_pilots_are_read_and_quoted_digits_stay_digits():
    text = with_word(name="7", constellation=[["1", "0"], ["−1", "0.0"]])
    code = codebook_from_json(text.replace("{", '{"format": "3", "pilots": "true", ', 1))
    word = code.word(2)
    assert (code.pilots, word.name, word.phases, word.constellation) == (True, "7", "0022", (1, -1))
