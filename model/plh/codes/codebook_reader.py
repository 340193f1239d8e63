"""Reading a codebook file."""

import json
import os
import re
import warnings
from collections.abc import Iterable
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
from plh.text import one_line

FORMAT = 3
"""Format 2 adds "metric", and format 3 "pilots"."""
MAX_TYPED_CHARACTERS = 500_000

# "32.000" could be a whole number with its digits grouped, so a count takes no point.
_QUOTABLE = {
    **dict.fromkeys(("format", "id", "payload_symbols"), r"[0-9]{1,12}"),
    **dict.fromkeys(
        ("alpha", "threshold_db", "coordinate"), r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?"
    ),
    "pilots": "true|false",
}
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
        try:
            return json.loads(text, object_pairs_hook=_object, parse_float=json_number)
        except json.JSONDecodeError as error:
            return _parse_typed(text, error)
    except PlhError:
        raise
    except (RecursionError, ValueError):
        raise PlhError("its nesting or a number is far too large; check the file") from None


def _parse_typed(text: str, strict: json.JSONDecodeError) -> object:
    """JSON5, which allows comments and trailing commas. Its parser is a thousand times slower."""
    import json5

    fault = f"line {strict.lineno}, column {strict.colno} ({strict.msg})"
    if len(text) > MAX_TYPED_CHARACTERS:
        fault += f", and over {MAX_TYPED_CHARACTERS:,} characters only strict JSON is read"
    else:
        text = re.sub(r"(?m)^([ \t]*)#", r"\1//", re.sub(r"\r\n?", "\n", text))
        try:
            return json5.loads(text, object_pairs_hook=_object, parse_float=json_number)
        except ValueError as error:
            found = re.fullmatch(r"<string>:(\d+) (.*) at column (\d+)", str(error), re.DOTALL)
            if not found:  # json5 passes on only the text of what `_object` raises
                raise PlhError(str(error)) from None
            fault = f"line {found[1]}, column {found[3]} ({one_line(found[2])})"
    raise PlhError(
        f"not valid JSON at {fault}; mend it there, or copy the file again if it was cut short"
    )


def _unquoted(key: str, value: Any) -> Any:
    """A number or a truth value that was typed in quotes. Any other text is left to be refused."""
    if not isinstance(value, str) or key not in _QUOTABLE:
        return value
    text = value.strip().lower().replace("−", "-")
    if not re.fullmatch(_QUOTABLE[key], text):
        return value
    return text == "true" if key == "pilots" else json_number(text)


def _object(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Keys match in any letter case, and null is the same as leaving the key out."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        key = key.strip().lower()
        if key in found:
            raise PlhError(f"the key {brief(key)} appears twice in one object; keep one")
        found[key] = _unquoted(key, value)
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
    value = [[_unquoted("coordinate", part) for part in point] for point in value]
    for point in value:
        for part in point:
            require_number("a constellation coordinate", part, -1e12, 1e12)
    return tuple(complex(*point) for point in value)
