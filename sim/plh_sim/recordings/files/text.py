"""Samples as text: from MATLAB, NumPy, a spreadsheet or a logic analyser."""

import csv
import io
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from plh.errors import PlhError, brief
from plh.files import MAX_TEXT_BYTES, text_encoding
from plh_sim.recordings.files.samples import Block, Progress, Recording, file_size
from plh_sim.recordings.files.text_layout import Layout, TextOptions, find_layout, is_comment, split
from plh_sim.recordings.files.text_numbers import BadCell, Spelling, complex_values, is_complex

_HEAD_LINES = 400
_BLOCK_ROWS = 1 << 14
_ENOUGH_TO_SHOW_A_SIGN = 32

Row = tuple[int, list[str]]


def open_text(path: Path, options: TextOptions) -> Recording:
    size = file_size(path)
    with _opened(path) as file:
        layout = find_layout(list(islice(_lines(file), _HEAD_LINES)), options)

    def read(progress: Progress) -> Iterator[Block]:
        with _opened(path) as file:
            rows = _rows(file, layout)
            sign_is_shown = None not in layout.spellings
            while block := list(islice(rows, _BLOCK_ROWS)):
                samples = (
                    _down_columns(block, layout) if layout.columns else _along_rows(block, layout)
                )
                sign_is_shown = sign_is_shown or _shows_sign(samples)
                progress(os.lseek(file.fileno(), 0, os.SEEK_CUR) / size)
                with np.errstate(over="ignore"):
                    narrow = samples.astype(np.complex64)
                yield narrow

    return Recording(path, read)


@contextmanager
def _opened(path: Path) -> Iterator[io.TextIOWrapper]:
    """Numbers are the same in every code page, so bytes that are not Unicode need not stop us."""
    with path.open("rb") as raw:
        encoding = text_encoding(raw.read(4))
        raw.seek(0)
        try:
            yield io.TextIOWrapper(raw, encoding, errors="replace")
        except csv.Error:
            raise PlhError(f"{path} is not a table of numbers; check it, or --format") from None
        except PlhError as error:
            raise PlhError(f"{path}: {error}") from None


def _lines(file: io.TextIOWrapper) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(iter(lambda: file.readline(MAX_TEXT_BYTES), ""), start=1):
        if len(line) == MAX_TEXT_BYTES:
            raise PlhError(f"line {number} is too long; give a line for each sample, as I,Q")
        line = line.lstrip("\ufeff").rstrip("\n\x1a")
        if line.strip(' \t\xa0,;|"'):
            yield number, line


def _rows(file: io.TextIOWrapper, layout: Layout) -> Iterator[Row]:
    for number, line in _lines(file):
        if number < layout.first_line or is_comment(line):
            continue
        cells = split(line, layout.delimiter)
        if len(cells) != layout.width:
            raise PlhError(
                f"line {number} has {len(cells)} value(s) where others have {layout.width}; "
                "mend or remove it"
            )
        if layout.valid is None or _is_valid(number, cells[layout.valid]):
            yield number, cells


def _is_valid(line: int, cell: str) -> bool:
    if cell.strip() not in ("0", "1"):
        raise PlhError(
            f"line {line}: the --valid column holds {brief(cell)}; give one of 0s and 1s"
        )
    return cell.strip() == "1"


def _down_columns(rows: list[Row], layout: Layout) -> NDArray[np.complex128]:
    lines = [number for number, _ in rows]
    parts = [(lines, [cells[column] for _, cells in rows]) for column in layout.columns]
    return _samples(parts, layout.spellings)


def _along_rows(rows: list[Row], layout: Layout) -> NDArray[np.complex128]:
    """One row of complex numbers, or a row of I over a row of Q."""
    return _samples([([number] * len(cells), cells) for number, cells in rows], layout.spellings)


def _samples(
    parts: list[tuple[list[int], list[str]]], spellings: Sequence[Spelling | None]
) -> NDArray[np.complex128]:
    """From I and Q, or from one part that holds both. Each cell comes with its line's number."""
    values: list[np.ndarray] = []
    for (lines, cells), declared in zip(parts, spellings, strict=False):
        spelling = declared or Spelling()
        try:
            if len(parts) == 2:
                values.append(spelling.values(cells))
            elif spelling.bits and spelling.bits % 2 == 0:
                return spelling.halves(cells)
            elif any(map(is_complex, cells)) or all(cell.strip() == "0" for cell in cells):
                return complex_values(cells)
            else:
                raise BadCell(0, "is one number; give I and Q, or a packed word such as hex16")
        except BadCell as bad:
            cell = brief(cells[bad.row].strip())
            raise PlhError(f"line {lines[bad.row]}: {cell} {bad.complaint}") from None
    return np.column_stack(values).view(np.complex128).ravel()


def _shows_sign(samples: NDArray[np.complex128]) -> bool:
    parts = samples.view(np.float64)
    if np.count_nonzero(parts) < _ENOUGH_TO_SHOW_A_SIGN:
        return False
    if (parts >= 0).all():
        raise PlhError(
            "no number is negative, so they may be bit patterns; give --numbers, such as "
            "unsigned8 for two's complement, offset8 for offset binary, hex8, or signed"
        )
    return True
