"""Values as people type them and as spreadsheets save them."""

import math
import re
import unicodedata

import numpy as np

from plh.codes.constellations import Constellation, constellation_points
from plh.codes.standard import modcods
from plh.errors import PlhError, brief

_DASHES = str.maketrans(dict.fromkeys("−–—‐‑‒", "-"))
_SQUARE_QAM = ("16QAM", "64QAM", "256QAM", "1024QAM")


def number(what: str, value: object) -> float:
    """A comma is a decimal mark, since no value here reaches a thousand."""
    text = re.sub(r"(?i)\s*db$", "", _plain(value))
    if not re.fullmatch(r"[-+]?\s*([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?", text):
        raise PlhError(f"{what} is {brief(value)}; give a number such as -2.85")
    return float("".join(text.split()).replace(",", "."))


def whole_number(what: str, value: object) -> int:
    text = _plain(value)
    if found := re.fullmatch(r"([0-9]{1,12})([.,]0{1,2})?", text):
        return int(found[1])
    # 32.000 may be thirty-two, while 32.400 can only be a whole number with its digits grouped.
    grouped = re.fullmatch(r"[0-9]{1,3}([., '’][0-9]{3}){1,3}", text)
    if not grouped or re.fullmatch(r"[0-9]+[.,]000", text):
        raise PlhError(f"{what} is {brief(value)}; give a whole number in plain digits")
    return int(re.sub("[^0-9]", "", text))


def constellation(value: object, mode_name: object) -> Constellation:
    """A name or a list of [I, Q] points. Without either, the mode's own name may tell."""
    if isinstance(value, list) and all(isinstance(p, list) and len(p) == 2 for p in value):
        return tuple(complex(number("I", i), number("Q", q)) for i, q in value)
    text = _plain(mode_name if value is None else value).upper()
    text = re.sub(r"^([0-9]+)[- ]?(A?PSK|QAM)", r"\1\2", " ".join(text.split()))
    family = text.partition(" ")[0]
    if text in (modcod.name.upper() for modcod in modcods()):
        return text
    if family in ("BPSK", "QPSK", "8PSK"):
        return family
    if family in _SQUARE_QAM:
        side = math.isqrt(int(family.removesuffix("QAM")))
        levels = range(1 - side, side, 2)
        return tuple(complex(i, q) for i in levels for q in levels)
    # An APSK's rings depend on the code rate. The peakiest imitates a word's tail most easily.
    if members := [modcod.name for modcod in modcods() if modcod.name.split()[0] == family]:
        return max(members, key=lambda name: np.mean(np.abs(constellation_points(name)) ** 4))
    problem = (
        "it has no constellation" if value is None else f"unknown constellation {brief(value)}"
    )
    raise PlhError(
        f"{problem}; give BPSK, QPSK, 8PSK, 8APSK to 256APSK, 16QAM to 1024QAM, "
        "or a ModCod's name from `plh code show paper`"
    )


def _plain(value: object) -> str:
    """The text without the marks that a word processor or a spreadsheet adds."""
    text = unicodedata.normalize("NFKC", str(value)).translate(_DASHES)
    return "".join(c for c in text if unicodedata.category(c) != "Cf").strip().removeprefix("'")
