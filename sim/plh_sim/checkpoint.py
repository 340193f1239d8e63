"""A sweep's finished points: a line of JSON with the format, then a line for each point."""

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from plh.errors import PlhError, brief
from plh.files import check_writable, read_text, write_files

FORMAT = 1
_KIND = "plh checkpoint"

Restored = TypeVar("Restored")


class Checkpoint:
    """Each point is filed under a digest of its settings, so a changed setting never reuses one."""

    def __init__(self, path: Path) -> None:
        check_writable(path)
        self._path = path
        self._records: dict[str, Any] = {}
        text = read_text(path) if path.exists() else ""
        head, *lines = text.strip().splitlines() or [None]
        if head is not None:
            self._check_head(_parse(head))
        kept = [json.dumps({"format": FORMAT, "kind": _KIND})]
        for line in lines:
            # An interrupt can leave half a line. That point is run again.
            if isinstance(key := (record := _parse(line)).get("key"), str):
                self._records[key] = record
                kept.append(line)
        self._clean_text: str | None = "\n".join(kept) + "\n"

    def find(self, key: str, restore: Callable[[Mapping[str, Any]], Restored]) -> Restored | None:
        try:
            return restore(self._records[key])
        except (KeyError, TypeError):  # absent or damaged, so it is run again
            return None

    def add(self, key: str, record: Mapping[str, object]) -> None:
        if self._clean_text is not None:
            write_files({self._path: self._clean_text})
            self._clean_text = None
        with self._path.open("a", encoding="utf-8") as file:
            file.write(json.dumps({"key": key, **record}) + "\n")
            file.flush()
            os.fsync(file.fileno())

    def _check_head(self, head: Mapping[str, Any]) -> None:
        if head.get("kind") != _KIND:
            raise PlhError(f"{self._path} exists and is not a checkpoint; give a new file's name")
        if head.get("format") != FORMAT:
            raise PlhError(
                f"{self._path} has format {brief(head.get('format'))}, and this plh reads "
                f"{FORMAT}; upgrade plh, or give a new file's name"
            )


def _parse(line: str) -> dict[str, Any]:
    try:
        value = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}
