import numpy as np
import pytest

from plh import PlhError, PlhWarning, load_code, write_codebook
from plh.design.modes import Mode
from plh.design.modes_file import read_system

CSV = """id,name,threshold_db,constellation,payload_symbols
1,Robust,-2.85,QPSK,32400
2,Café,0.22,QPSK,32400
7,Fast,6.12,8PSK,21600
"""
TOML = """target = 1e-4
margin_db = 0.5
name = "link"
modes = [
  {id = 1, name = "Robust", threshold_db = -2.85, constellation = "QPSK", payload = 32400},
  {id = 2, name = "Café", threshold_db = 0.22, constellation = "QPSK", payload = 32400},
  {id = 7, name = "Fast", threshold_db = 6.12, constellation = "8PSK", payload = 21600},
]
"""
MODES = (
    Mode(1, "Robust", -2.85, "QPSK", 32400),
    Mode(2, "Café", 0.22, "QPSK", 32400),
    Mode(7, "Fast", 6.12, "8PSK", 21600),
)
HEADER, ROWS = CSV.split("\n", 1)
SEMICOLONS = CSV.replace(",", ";").replace(".", ",")

SAVED = {
    "as typed": CSV,
    "byte-order mark": CSV.encode("utf-8-sig"),
    "UTF-16 with tabs": CSV.replace(",", "\t").encode("utf-16"),
    "Windows line ends": CSV.replace("\n", "\r\n"),
    "old Mac line ends": CSV.replace("\n", "\r"),
    "semicolons and decimal commas": SEMICOLONS,
    "quoted decimal commas": CSV.replace("-2.85", '"-2,85"'),
    "a line for Excel": "sep=;\n" + SEMICOLONS,
    "typographic minus": CSV.replace("-", "−"),
    "a title row": "Our link, revision 2,,,\n\n" + CSV,
    "empty rows": CSV.replace("\n", "\n,,,,\n\n"),
    "empty columns": CSV.replace("\n", ",,\n"),
    "letter case": HEADER.upper() + "\n" + ROWS.replace("PSK", "psk"),
    "titles in words": "No., Mode, Es/N0 (dB), Modulation, Payload\n" + ROWS,
    "a row of units": f"{HEADER}\n,,dB,,symbols\n{ROWS}",
    "a row of units in brackets": f"{HEADER}\n[-],(text),[dB],-,[sym]\n{ROWS}",
    "a row of dashes": f"{HEADER}\n,,-,,-\n{ROWS}",
    "units in cells": CSV.replace("6.12", "6.12 dB"),
    "grouped thousands": SEMICOLONS.replace("32400", "32.400").replace("21600", "21\u00a0600"),
    "whole numbers with a point": CSV.replace("7,", "7.0,"),
    "all at once": ("Modes;;\r\n\r\n" + SEMICOLONS.replace("-", "−")).encode("utf-16"),
}


@pytest.fixture
def read(tmp_path):
    def call(content, name="modes.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_system(tmp_path / name)

    return call


@pytest.mark.parametrize("how", SAVED)
def test_a_list_reads_the_same_however_it_was_saved(how, read):
    system = read(SAVED[how])
    assert (system.name, system.modes, system.target) == ("modes", MODES, 1e-5)


@pytest.mark.parametrize(
    "content",
    [
        TOML,
        TOML.encode("utf-16"),
        TOML.replace("-", "−"),
        TOML.replace("\n", "\r"),
        TOML.replace("threshold_db", "Threshold_dB"),
    ],
    ids=["as typed", "UTF-16", "typographic minus", "old Mac line ends", "letter case"],
)
def test_toml_also_gives_the_target_and_margin(content, read):
    system = read(content, "modes.toml")
    assert (system.name, system.modes, system.target) == ("link", MODES, 1e-4)
    assert system.esn0_db(MODES[0]) == -3.35


def test_a_codebook_gives_its_modes(tmp_path):
    write_codebook(load_code("short"), tmp_path / "code.json")
    modes = read_system(tmp_path / "code.json").modes
    assert modes == read_system("paper").modes
    assert modes[1] == Mode(2, "QPSK 13/45", -2.03, "QPSK 13/45", 32400)


def test_ids_and_constellations_may_be_left_out(read):
    modes = read("ModCod,SNR\nQPSK 1/2,1\n16-QAM 3/4,10\n32APSK 7/9,13\n16APSK 9/10,14\n").modes
    assert [mode.id for mode in modes] == [1, 2, 3, 4]
    assert [len(np.unique(mode.word("0").points)) for mode in modes] == [4, 16, 32, 16]


def test_an_unknown_column_gets_a_warning(read):
    with pytest.warns(PlhWarning, match="Remarks"):
        assert read(HEADER + ",Remarks\n" + ROWS).modes == MODES


MALFORMED = {
    "no row names the columns": ROWS,
    "it lists 0 modes": HEADER,
    "it lists 4098 modes": HEADER + "\n" + ROWS * 1366,
    "line 2: the threshold is '#DIV/0!'": CSV.replace("-2.85", "#DIV/0!"),
    "line 2: the threshold is '(2.85)'": CSV.replace("-2.85", "(2.85)"),
    "line 2: it has no threshold_db": CSV.replace("-2.85", ""),
    "line 2 has a value under no title": CSV.replace("-2.85", "-2,85"),
    "line 4: the threshold in dB is 612": CSV.replace("6.12", "612"),
    "line 4: unknown constellation": CSV.replace("8PSK", "OFDM"),
    "line 2: payload_symbols is '32.000'": CSV.replace("32400", "32.000"),
    "line 5: the id is 'Total'": CSV + "Total,,3.49,,\n",
    "line 3: not Unicode": CSV.encode("cp1252"),
    "id 1 is used twice": CSV.replace("7,", "1,"),
    "a second time": CSV.replace("payload_symbols", "SNR"),
    "not valid TOML": "[[modes]]\nid = \n",
    "the target CER is 2": "target = 2\n" + "[[modes]]\nname = 'QPSK'\nthreshold = 1\n" * 2,
}


@pytest.mark.parametrize("cause", MALFORMED)
def test_a_malformed_list_is_refused_with_its_place(cause, read):
    with pytest.raises(PlhError) as refusal:
        read(MALFORMED[cause])
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("units", "cause"), [(",,dB,,bits", "payload is in 'bits'"), ("0,,linear,,", "'linear'")]
)
def test_a_row_of_other_units_is_refused(read, units, cause):
    with pytest.raises(PlhError, match=f"line 2.*{cause}"):
        read(f"{HEADER}\n{units}\n{ROWS}")
