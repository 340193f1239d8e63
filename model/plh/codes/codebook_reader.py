"""Reading a codebook file."""

import json
import os
import warnings
from dataclasses import fields
from pathlib import Path
from typing import Any

from plh.codes.codebook import (
    MAX_NAME,
    STRATEGY1,
    Codebook,
    Word,
    check_digits,
    check_word_count,
    parse_metric,
)
from plh.codes.constellations import Constellation
from plh.codes.phases import phases_from_bits
from plh.errors import PlhError, PlhWarning, brief, require_number, require_type, require_whole
from plh.files import json_number, read_text

FORMAT = 3
"""Format 2 adds "metric", and format 3 "pilots"."""

_CODE_KEYS = {"format", *(field.name for field in fields(Codebook))}
_WORD_KEYS = {"bits", *(field.name for field in fields(Word))}


def read_codebook(path: str | Path) -> Codebook:
    require_type("the code", path, str | os.PathLike, "a name, a file's path or a plh.Codebook")
    path = Path(path)
    text = read_text(path)
    try:
        return codebook_from_json(text, default_name=path.stem[:MAX_NAME])
    except PlhError as error:
        raise PlhError(f"{path}: {error}") from None


def codebook_from_json(text: str, default_name: str = "code") -> Codebook:
    document = _parse(text)
    if not isinstance(document, dict):
        raise PlhError('not a codebook; give an object with "format" and "words"')
    _check_format(document.get("format", 1))
    entries = document.get("words")
    if not isinstance(entries, list):
        raise PlhError('"words" is missing or not a list; see `plh code show paper --json`')
    check_word_count(len(entries))
    words = []
    for place, entry in enumerate(entries, start=1):
        try:
            words.append(_word_from_dict(entry))
        except PlhError as error:
            raise PlhError(f'entry {place} of "words": {error}') from None
    code = Codebook(
        name=document.get("name", default_name),
        words=tuple(words),
        alpha=document.get("alpha", Codebook.alpha),
        preamble=_ungrouped(document.get("preamble", "")),
        metric=_metric(document),
        pilots=_pilots(document),
    )
    if unknown := (set(document) - _CODE_KEYS) | (set().union(*entries) - _WORD_KEYS):
        message = f"the codebook's keys {brief(sorted(unknown))} mean nothing and are ignored"
        warnings.warn(message, PlhWarning, stacklevel=2)
    return code


def _parse(text: str) -> object:
    if not text.strip():
        raise PlhError("the file is empty; see `plh code show paper --json` for an example")
    try:
        return json.loads(text, object_pairs_hook=_object, parse_float=json_number)
    except json.JSONDecodeError as error:
        raise PlhError(
            f"not valid JSON at line {error.lineno}, column {error.colno} ({error.msg}); "
            "mend it there, or copy the file again if it was cut short"
        ) from None
    except PlhError:
        raise
    except (RecursionError, ValueError):
        raise PlhError("its nesting or a number is far too large; check the file") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Keys match in any letter case, and null is the same as leaving the key out."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        key = key.strip().lower()
        if key in found:
            raise PlhError(f"the key {brief(key)} appears twice in one object; keep one")
        found[key] = value
    return {key: value for key, value in found.items() if value is not None}


def _check_format(version: object) -> None:
    if isinstance(version, int) and version > FORMAT:
        raise PlhError(f"format {version} is newer than this plh reads ({FORMAT}); upgrade plh")
    require_whole("format", version, 1, FORMAT)


def _metric(document: dict[str, Any]) -> str:
    name = document.get("metric", STRATEGY1)
    if document.get("format", 1) > 1:
        return parse_metric(name)
    try:
        metric = parse_metric(name)
    except PlhError as error:  # format 1 lets a file carry any key as a note
        warnings.warn(f'"metric" is ignored: {error}', PlhWarning, stacklevel=3)
        return STRATEGY1
    if metric != STRATEGY1:
        message = 'the codebook names a metric; give it "format": 2, or an earlier plh ignores that'
        warnings.warn(message, PlhWarning, stacklevel=3)
    return metric


def _pilots(document: dict[str, Any]) -> bool:
    pilots = document.get("pilots", False)
    if document.get("format", 1) >= 3 or pilots is False:
        return pilots
    # An earlier plh ignores the key in such a file, and the two ends of a link must not differ.
    warnings.warn('"pilots" is ignored; it needs "format": 3', PlhWarning, stacklevel=3)
    return False


def _word_from_dict(entry: object) -> Word:
    if not isinstance(entry, dict) or "id" not in entry:
        raise PlhError('it has no "id"; give an object such as {"id": 1, "bits": "0110"}')
    if ("bits" in entry) == ("phases" in entry):
        raise PlhError('it has both or neither of "phases" and "bits"; give exactly one of them')
    if "bits" in entry:
        bits = _ungrouped(entry["bits"])
        check_digits("bits", bits, "01")
        phases = phases_from_bits(bits)
    else:
        phases = _ungrouped(entry["phases"])
    return Word(
        id=entry["id"],
        name=entry.get("name", f"word {entry['id']}"),
        phases=phases,
        threshold_db=entry.get("threshold_db"),
        constellation=_constellation(entry.get("constellation")),
        payload_symbols=entry.get("payload_symbols"),
    )


def _ungrouped(run: Any) -> Any:
    """People group long runs of digits with spaces or underscores."""
    return "".join(run.replace("_", " ").split()) if isinstance(run, str) else run


def _constellation(value: object) -> Constellation | None:
    if value is None or isinstance(value, str):
        return value
    if not isinstance(value, list) or not all(isinstance(p, list) and len(p) == 2 for p in value):
        raise PlhError(f"constellation is {brief(value)}; give a name or a list of [I, Q] points")
    for point in value:
        for part in point:
            require_number("a constellation coordinate", part, -1e12, 1e12)
    return tuple(complex(*point) for point in value)
