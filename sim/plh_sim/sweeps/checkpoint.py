"""A sweep's finished points: a line of JSON with the format, then a line for each point."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from plh.errors import PlhError, brief
from plh.files import check_writable, read_text, write_files

FORMAT = 1
_KIND = "plh checkpoint"


class Checkpoint:
    """Each point is filed under a digest of its settings, so a changed setting never reuses one."""

    def __init__(self, path: Path) -> None:
        check_writable(path)
        self._path = path
        self._records: dict[object, dict[str, Any]] = {}
        text = read_text(path) if path.exists() else ""
        head, *lines = text.strip().splitlines() or [""]
        if head:
            self._check_head(_parse(head))
        kept = [json.dumps({"format": FORMAT, "kind": _KIND})]
        for line in lines:
            # An interrupt can leave half a line, and an editor a changed one. It is run again.
            record = _parse(line)
            if record.pop("check", None) == _digest(record):
                self._records[record.get("key")] = record
                kept.append(line)
        self._clean_text: str | None = "\n".join(kept) + "\n"

    def find(self, key: str) -> Mapping[str, Any] | None:
        return self._records.get(key)

    def add(self, key: str, record: Mapping[str, object]) -> None:
        if self._clean_text is not None:
            write_files({self._path: self._clean_text})
            self._clean_text = None
        keyed = {"key": key, **record}
        with self._path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(keyed | {"check": _digest(keyed)}) + "\n")
            file.flush()
            os.fsync(file.fileno())
        self._records[key] = keyed

    def _check_head(self, head: Mapping[str, Any]) -> None:
        if head.get("kind") != _KIND:
            raise PlhError(f"{self._path} exists and is not a checkpoint; give a new file's name")
        if head.get("format") != FORMAT:
            raise PlhError(
                f"{self._path} has format {brief(head.get('format'))}, and this plh reads "
                f"{FORMAT}; upgrade plh, or give a new file's name"
            )


def open_checkpoint(path: str | Path | None) -> Checkpoint | None:
    return Checkpoint(Path(path)) if path else None


def _digest(record: Mapping[str, object]) -> str:
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()[:16]


def _parse(line: str) -> dict[str, Any]:
    try:
        value = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}
