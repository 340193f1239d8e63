"""A list of modes as CSV or TOML, described in docs/code-design.md."""

import csv
import io
import re
import tomllib
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from plh.codes.builtin import BUILT_IN, load_code
from plh.codes.codebook import MAX_NAME, MAX_WORDS
from plh.design.cells import constellation, number, whole_number
from plh.design.modes import Mode, System
from plh.errors import PlhError, PlhWarning, brief
from plh.files import read_text

# Titles are compared in lower case, with everything but letters and digits left out.
_MODE_TITLES = {
    "id": ("id", "number", "no", "index", "modeid", "modcodid"),
    "name": ("name", "modename", "modcodname", "label"),
    "id or name": ("mode", "modcod"),
    "threshold_db": (
        "thresholddb",
        "threshold",
        "esn0db",
        "esn0",
        "esnodb",
        "esno",
        "snrdb",
        "snr",
    ),
    "constellation": ("constellation", "modulation"),
    "payload_symbols": ("payloadsymbols", "payload"),
}
_SYSTEM_TITLES = {
    "name": ("name",),
    "target": ("target", "targetcer"),
    "margin_db": ("margindb", "margin"),
    "max_length": ("maxlength",),
    "preamble": ("preamble",),
    "metric": ("metric",),
    "modes": ("modes", "mode"),
}
_EXAMPLE = "name,threshold_db,constellation"

Row = tuple[str, dict[str, Any]]
"""Where a mode stands in its file, and its values by field."""


def read_system(source: str | Path) -> System:
    """The modes of a CSV or TOML file, or those of a codebook given by name or as a file."""
    if source in BUILT_IN:
        return System.of(load_code(source))
    path = Path(source)
    text = re.sub(r"\r\n?", "\n", read_text(path))
    if path.suffix.lower() in (".json", ".json5", ".jsonc") or text.lstrip().startswith("{"):
        return System.of(load_code(path))
    is_toml = path.suffix.lower() == ".toml" or re.search(r"(?im)^[ \t]*\[\[modes?\]\]", text)
    ignored: set[str] = set()
    try:
        settings, rows = _toml(text, ignored) if is_toml else ({}, _csv(text, ignored))
        system = System(**{"name": path.stem[:MAX_NAME], **settings, "modes": _modes(rows)})
    except PlhError as error:
        raise PlhError(f"{path}: {error}") from None
    if ignored:
        message = f"{path}: the titles {brief(sorted(ignored))} mean nothing and are ignored"
        warnings.warn(message, PlhWarning, stacklevel=2)
    return system


def _toml(text: str, ignored: set[str]) -> tuple[dict[str, Any], list[Row]]:
    try:
        # A typographic minus is mended where it starts a number, and left alone in a name.
        document = tomllib.loads(re.sub(r"(=\s*|\d[eE])[−–](?=\d)", r"\1-", text))
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        raise PlhError(f"not valid TOML: {error}; mend it there") from None
    settings = _by_field(document.items(), _SYSTEM_TITLES, ignored)
    tables = settings.pop("modes", None)
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise PlhError("it lists no modes; give a [[modes]] table for each")
    for field in {"target", "margin_db"} & set(settings):
        settings[field] = number(field, settings[field])
    rows = (_by_field(table.items(), _MODE_TITLES, ignored) for table in tables)
    return settings, [(f"mode {place}", row) for place, row in enumerate(rows, start=1)]


def _csv(text: str, ignored: set[str]) -> list[Row]:
    """The header is the first row that names a threshold and one more known column."""
    for delimiter in ",;\t|":
        lines = _lines(text, delimiter)
        for place, (_, titles) in enumerate(lines):
            known = {_field(title, _MODE_TITLES) for title in titles} - {None}
            if "threshold_db" in known and len(known) > 1:
                return _under(titles, lines[place + 1 :], ignored)
    raise PlhError(f"no row names the columns; begin with a row such as {_EXAMPLE}")


def _lines(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise PlhError(f"line {reader.line_num}: {error}; save the file as CSV") from None
    return [(line, cells) for line, cells in rows if any(cells)]


def _under(titles: list[str], lines: list[tuple[int, list[str]]], ignored: set[str]) -> list[Row]:
    titled = ((title, place) for place, title in enumerate(titles) if title)
    columns = _by_field(titled, _MODE_TITLES, ignored)
    rows: list[Row] = []
    for line, cells in lines:
        if cells == titles or not any(map(str.isalnum, "".join(cells))):  # a rule, or no units
            continue
        if any(cell and not any(titles[at : at + 1]) for at, cell in enumerate(cells) if at):
            raise PlhError(
                f"line {line} has a value under no title; "
                "put quotes round any that holds a comma, or give its column a title"
            )
        present = {field: cells[at] for field, at in columns.items() if any(cells[at : at + 1])}
        if rows or not _is_units(line, present):
            rows.append((f"line {line}", present))
    return rows


def _is_units(line: int, row: dict[str, str]) -> bool:
    """Whether the row gives the columns' units. Only the threshold's, dB, marks such a row."""
    units = {field: re.sub(r"^in\b|[^a-z0-9]", "", cell.lower()) for field, cell in row.items()}
    if units.get("threshold_db") != "db":
        return False
    if not re.fullmatch(r"(sym.*|count|n?a?|none|1)", units.get("payload_symbols", "")):
        raise PlhError(
            f"line {line}: the payload is in {brief(row['payload_symbols'])}; give symbols"
        )
    return True


def _field(title: str, titles: Mapping[str, tuple[str, ...]]) -> str | None:
    bare = re.sub(r"[^a-z0-9]", "", title.lower())
    return next((field for field, spellings in titles.items() if bare in spellings), None)


def _by_field(
    pairs: Iterable[tuple[str, Any]], titles: Mapping[str, tuple[str, ...]], ignored: set[str]
) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for title, value in pairs:
        field = _field(title, titles)
        if field in found:
            raise PlhError(f"{brief(title)} gives the {field} a second time; keep one")
        if field:
            found[field] = value
        else:
            ignored.add(title)
    return found


def _modes(rows: list[Row]) -> tuple[Mode, ...]:
    if not 2 <= len(rows) <= MAX_WORDS:
        raise PlhError(f"it lists {len(rows)} modes; give 2 to {MAX_WORDS}")
    either = [str(row["id or name"]) for _, row in rows if "id or name" in row]
    numbered = all(re.fullmatch(r"[0-9]+([.,]0+)?", value) for value in either)
    for _, row in rows:
        if "id or name" in row:
            row.setdefault("id" if numbered else "name", row.pop("id or name"))
    has_ids = any("id" in row for _, row in rows)
    modes = []
    for place, (where, row) in enumerate(rows, start=1):
        try:
            modes.append(_mode(row if has_ids else row | {"id": place}))
        except PlhError as error:
            raise PlhError(f"{where}: {error}") from None
    return tuple(modes)


def _mode(row: dict[str, Any]) -> Mode:
    for field in ("id", "threshold_db"):
        if field not in row:
            raise PlhError(f"it has no {field}; give one, or remove it if it is not a mode")
    mode_id = whole_number("the id", row["id"])
    name = row.get("name", f"mode {mode_id}")
    payload = row.get("payload_symbols")
    return Mode(
        mode_id,
        name,
        number("the threshold", row["threshold_db"]),
        constellation(row.get("constellation"), name),
        None if payload is None else whole_number("payload_symbols", payload),
    )
