"""The codebook file: JSON, described in docs/codebooks.md. `codebook_reader` parses it."""

import json
import os
from pathlib import Path

from plh.codes.builtin import CodeSource, load_code
from plh.codes.codebook import STRATEGY1, Word
from plh.codes.codebook_reader import FORMAT, codebook_from_json, read_codebook
from plh.errors import require_type
from plh.files import write_files

__all__ = ["FORMAT", "codebook_from_json", "codebook_to_json", "read_codebook", "write_codebook"]


def write_codebook(code: CodeSource, path: str | Path) -> None:
    require_type("the file", path, str | os.PathLike, "its path, after the code")
    write_files({Path(path): codebook_to_json(code)})


def codebook_to_json(code: CodeSource) -> str:
    """The file's text, a word to a line, in the oldest format that can hold the code."""
    code = load_code(code)
    head: dict[str, object] = {"format": 1, "name": code.name, "alpha": float(code.alpha)}
    if code.metric != STRATEGY1:
        head |= {"format": 2, "metric": code.metric}
    if code.pilots:
        head |= {"format": 3, "pilots": True}
    if code.preamble:
        head["preamble"] = code.preamble
    words = ",\n  ".join(json.dumps(_word_to_dict(word)) for word in code.words)
    return f'{json.dumps(head)[:-1]},\n "words": [\n  {words}\n ]}}\n'


def _word_to_dict(word: Word) -> dict[str, object]:
    entry: dict[str, object] = {"id": int(word.id), "name": word.name, "phases": word.phases}
    if word.threshold_db is not None:
        entry["threshold_db"] = float(word.threshold_db)
    if isinstance(word.constellation, str):
        entry["constellation"] = word.constellation
    elif word.constellation is not None:
        entry["constellation"] = [[p.real, p.imag] for p in map(complex, word.constellation)]
    if word.payload_symbols is not None:
        entry["payload_symbols"] = int(word.payload_symbols)
    return entry
