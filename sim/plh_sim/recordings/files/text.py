"""Samples as text: from MATLAB, NumPy, a spreadsheet or a logic analyser."""

import csv
import io
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from plh.errors import PlhError, brief
from plh.files import MAX_TEXT_BYTES, text_encoding
from plh_sim.recordings.files.samples import Block, Progress, Recording, warn
from plh_sim.recordings.files.source import Source
from plh_sim.recordings.files.text_columns import with_buses
from plh_sim.recordings.files.text_layout import (
    Layout,
    TextOptions,
    find_layout,
    is_comment,
    split,
)
from plh_sim.recordings.files.text_numbers import (
    BadCell,
    Spelling,
    complex_values,
    is_complex,
    is_unknown,
    packing_advice,
    usual_width,
)

_HEAD_LINES = 400
_BLOCK_ROWS = 1 << 14
_ENOUGH_TO_SHOW_A_SIGN = 32
_CUT = re.compile(r"[-+]\s*$|\.\d*[eE]$")
_UNKNOWN_BITS = "has unknown bits (X, Z or U); remove such rows, or skip them with --valid"

Row = tuple[int, list[str]]


def open_text(path: Path | Source, options: TextOptions) -> Recording:
    source = Source.of(path)
    encoding = text_encoding(source.head(4))
    with _as_text(source.path, source.look(), encoding) as file:
        layout = find_layout([line[:2] for line in islice(_lines(file), _HEAD_LINES)], options)

    def read(progress: Progress) -> Iterator[Block]:
        with _as_text(source.path, source.open(), encoding) as file:
            rows = _rows(file, layout)
            sign_is_shown = None not in layout.spellings
            while block := list(islice(rows, _BLOCK_ROWS)):
                samples = (
                    _down_columns(block, layout) if layout.columns else _along_rows(block, layout)
                )
                sign_is_shown = sign_is_shown or _shows_sign(samples)
                if source.size:
                    progress(os.lseek(file.fileno(), 0, os.SEEK_CUR) / source.size)
                with np.errstate(over="ignore"):
                    narrow = samples.astype(np.complex64)
                yield narrow

    return Recording(source.path, read, is_live=source.is_pipe)


@contextmanager
def _as_text(path: Path, raw: io.BufferedReader, encoding: str) -> Iterator[io.TextIOWrapper]:
    """Numbers are the same in every code page, so bytes that are not Unicode need not stop us."""
    with raw:
        try:
            yield io.TextIOWrapper(raw, encoding, errors="replace")
        except csv.Error:
            raise PlhError(f"{path} is not a table of numbers; check it, or --format") from None
        except PlhError as error:
            raise PlhError(f"{path}: {error}") from None


def _lines(file: io.TextIOWrapper) -> Iterator[tuple[int, str, bool]]:
    """Each line that is not blank: its number, its text, and whether a line break ends it."""
    for number, line in enumerate(iter(lambda: file.readline(MAX_TEXT_BYTES), ""), start=1):
        if len(line) == MAX_TEXT_BYTES:
            raise PlhError(f"line {number} is too long; give a line for each sample, as I,Q")
        text = line.lstrip("\ufeff").rstrip("\n\x1a")
        if text.strip(' \t\xa0,;|"'):
            yield number, text, line.endswith("\n")


def _rows(file: io.TextIOWrapper, layout: Layout) -> Iterator[Row]:
    """The rows that hold samples. A simulator's rows of X may come before the first."""
    rows, strobes, unknown = _table(file, layout), layout.strobes, 0
    for number, cells in rows:
        if any(is_unknown(cells[column]) for column in strobes or layout.columns):
            unknown += not strobes
        elif _is_valid(number, cells, strobes):
            yield number, cells
            break
    else:
        if unknown:
            raise PlhError("every row holds unknown bits (X, Z or U); check the simulation")
    if unknown:
        warn(f"the first {unknown:,} row(s) hold unknown bits (X, Z or U), and are not counted")
    yield from (row for row in rows if not strobes or _is_valid(*row, strobes))


def _table(file: io.TextIOWrapper, layout: Layout) -> Iterator[Row]:
    for number, line, is_ended in _lines(file):
        if number < layout.first_line or is_comment(line):
            continue
        cells = split(line, layout.delimiter)
        if not is_ended and layout.columns and (len(cells) < layout.width or _CUT.search(line)):
            warn(f"line {number} ends in the middle of a sample, and was left out")
            return
        if len(cells) != layout.width:
            raise PlhError(
                f"line {number} has {len(cells)} value(s) where others have {layout.width}; "
                "mend or remove it"
            )
        yield number, with_buses(cells, layout.buses) if layout.buses else cells


def _is_valid(line: int, cells: list[str], strobes: tuple[int, ...]) -> bool:
    bits = [cells[column].strip().removeprefix("1'b").removeprefix("1'h") for column in strobes]
    if "0" in bits:
        return False
    for bit in bits:
        if bit != "1":
            raise PlhError(
                f"line {line}: the --valid column holds {brief(bit)}; give one of 0s and 1s"
            )
    return True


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
                raise BadCell(0, f"is one number; {packing_advice(cells)}")
        except BadCell as bad:
            cell = cells[bad.row].strip()
            complaint = _UNKNOWN_BITS if is_unknown(cell) else bad.complaint
            raise PlhError(f"line {lines[bad.row]}: {brief(cell)} {complaint}") from None
    return np.column_stack(values).view(np.complex128).ravel()


def _shows_sign(samples: NDArray[np.complex128]) -> bool:
    parts = samples.view(np.float64)
    if np.count_nonzero(parts) < _ENOUGH_TO_SHOW_A_SIGN:
        return False
    if (parts >= 0).all():
        bits = usual_width(int(min(parts.max(), 2.0**63)).bit_length())
        raise PlhError(
            "no number is negative, so they may be bit patterns; give --numbers, such as "
            f"unsigned{bits} for two's complement, offset{bits} for offset binary, or signed"
        )
    return True
