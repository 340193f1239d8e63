"""The built-in codebooks. Their words never change: a better code gets a new name."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib.resources import files
from pathlib import Path

from plh.codes.codebook import Codebook, Word
from plh.codes.codebook_reader import codebook_from_json, read_codebook
from plh.codes.greedy import greedy_words
from plh.codes.layout import layouts
from plh.codes.phases import phases_from_bits
from plh.codes.standard import HEADER_SYMBOLS, SOF, ModCod, header_phases, modcods, pls_values
from plh.codes.vlsnr import vlsnr_headers
from plh.errors import PlhError, PlhWarning, brief

PAPER_LENGTHS = (64, 58, 48, 48, 48, *[26] * 34)

CodeSource = Codebook | str | Path


def modcod_word(modcod: ModCod, phases: str) -> Word:
    """A word that announces one of the 39 ModCods."""
    payload = _payload_symbols(modcod.pls)
    return Word(modcod.number, modcod.name, phases, modcod.threshold_db, modcod.name, payload)


def _payload_symbols(pls: int) -> int | None:
    frame = pls_values()[pls].frame_symbols
    return None if frame is None else frame - HEADER_SYMBOLS


@cache
def uncut_paper_code() -> Codebook:
    """The 64-symbol words whose beginnings make up `paper`."""
    rows = greedy_words(message_bits=6, length=64)
    words = [
        modcod_word(modcod, phases_from_bits("".join(map(str, row))))
        for modcod, row in zip(modcods(), rows, strict=False)
    ]
    return Codebook("paper, uncut", tuple(words), preamble=SOF)


@cache
def _paper() -> Codebook:
    words = [
        replace(word, phases=word.phases[:length])
        for word, length in zip(uncut_paper_code().words, PAPER_LENGTHS, strict=True)
    ]
    return Codebook("paper", tuple(words), preamble=SOF)


@cache
def _designed(name: str) -> Codebook:
    """A code that `plh code design` found. docs/code-design.md gives each command."""
    return codebook_from_json((files("plh") / "data" / f"{name}.json").read_text("utf-8"))


@cache
def _standard(name: str, count: int) -> Codebook:
    words = [
        Word(
            id=pls.value,
            name=pls.name,
            phases=header_phases(pls.value),
            threshold_db=pls.threshold_db,
            payload_symbols=_payload_symbols(pls.value),
        )
        for pls in pls_values()[:count]
    ]
    return Codebook(name, tuple(words))


@cache
def _vlsnr() -> Codebook:
    words = [Word(header.index, header.name, header.phases) for header in vlsnr_headers()]
    return Codebook("vlsnr", tuple(words))


BUILT_IN: dict[str, Callable[[], Codebook]] = {
    "paper": _paper,
    "short": lambda: _designed("short"),
    "compact": lambda: _designed("compact"),
    "dvbs2": lambda: _standard("dvbs2", 128),
    "dvbs2x": lambda: _standard("dvbs2x", 256),
    "vlsnr": _vlsnr,
}


def load_code(source: CodeSource = "paper", pilots: bool = False) -> Codebook:
    """A built-in codebook by name, or a codebook file by path. `pilots` adds the standard's."""
    if pilots:
        return _with_pilots(load_code(source))
    if isinstance(source, Codebook):
        return source
    if isinstance(source, str):
        if source in BUILT_IN:
            return BUILT_IN[source]()
        if source.isalnum() and not Path(source).exists():
            raise PlhError(
                f"no code or file is named {brief(source)}; "
                f"give one of {', '.join(BUILT_IN)}, or a codebook file"
            )
    return read_codebook(source)


def is_built_in(code: Codebook) -> bool:
    """Whether the code's name, and whether it has pilots, are enough to get it back."""
    known = BUILT_IN[code.name]() if code.name in BUILT_IN else None
    return known is not None and _set_pilots(known, code.pilots) == code


def _with_pilots(code: Codebook) -> Codebook:
    piloted = _set_pilots(code, True)
    lengths = [word.payload_symbols for word in code.words]
    if code.pilots or layouts(piloted) != layouts(code) or set(lengths) == {None}:
        return piloted
    warnings.warn(
        f"--pilots has no effect on code {brief(code.name)}: in the standard's frames the PLS "
        "value chooses pilots, and other frames need over 1440 data symbols to have any",
        PlhWarning,
        stacklevel=3,
    )
    return code


def _set_pilots(code: Codebook, pilots: bool) -> Codebook:
    if code.pilots == pilots:
        return code
    with warnings.catch_warnings(action="ignore"):  # they were given when the code was read
        return replace(code, pilots=pilots)
