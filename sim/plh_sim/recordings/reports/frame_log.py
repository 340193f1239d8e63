"""The frames of a recording, kept on disk so that memory does not grow with its length."""

import math
import pickle
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, fields
from operator import attrgetter

from plh.codes.standard import pls_values
from plh.codes.vlsnr import vlsnr_headers
from plh_sim.recordings.front_end.frame import DOUBTFUL, Frame

COLUMNS = tuple(field.name for field in fields(Frame))

_PAGE = 1024
_as_row = attrgetter(*COLUMNS)


def as_record(frame: Frame) -> dict[str, object]:
    return dict(zip(COLUMNS, _as_row(frame), strict=True))


def full_name(frame: Frame) -> str:
    """The word's name, and for a VL-SNR frame the ModCod that its second header gives."""
    if frame.vlsnr is None:
        return frame.name
    return f"{frame.name}: {vlsnr_headers()[frame.vlsnr].name}"


def modcod_key(frame: Frame) -> tuple[int, int]:
    """Sorts by id, and then by VL-SNR index."""
    return frame.id, -1 if frame.vlsnr is None else frame.vlsnr


def _has_vlsnr_header(frame: Frame) -> bool:
    value = pls_values()[frame.id] if frame.pilots and frame.id < len(pls_values()) else None
    return value is not None and (value.kind, value.frame_symbols) == ("vlsnr", frame.frame_symbols)


def frame_count(count: int) -> str:
    return f"{count:,} frame{'' if count == 1 else 's'}"


@dataclass
class Total:
    name: str
    frames: int = 0
    symbols: int = 0
    _esn0_sum: float = 0.0

    def add(self, frame: Frame) -> None:
        self.frames += 1
        self.symbols += frame.frame_symbols or frame.header_symbols
        self._esn0_sum += frame.esn0_db

    @property
    def esn0_db(self) -> float:
        return self._esn0_sum / self.frames


class FrameLog:
    """Add every frame, then read them as often as needed. Use it in a `with` block."""

    def __init__(self, only: set[int] | None = None) -> None:
        self.totals: dict[int, Total] = {}
        self.modcods: dict[tuple[int, int], Total] = {}
        """As `totals`, but by `modcod_key`."""
        self.left_out = 0
        """The figures below cover these frames too."""
        self.first: Frame | None = None
        self.last: Frame | None = None
        self.lowest_frequency, self.highest_frequency = math.inf, -math.inf
        self.inverted = self.ambiguous = self.doubtful = self.unread_vlsnr = 0
        self.breaks = 0
        """Frames that do not start where the one before them ends."""
        self._only = only
        self._page: list[tuple] = []
        self._pages = 0

    def __enter__(self) -> "FrameLog":
        self._file = tempfile.TemporaryFile()
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, frame: Frame) -> bool:
        """Whether the frame is kept, rather than only counted."""
        self.first, self.last = self.first or frame, frame
        self.lowest_frequency = min(self.lowest_frequency, frame.frequency)
        self.highest_frequency = max(self.highest_frequency, frame.frequency)
        self.inverted += frame.inverted
        self.ambiguous += frame.ambiguous
        self.doubtful += frame.confidence < DOUBTFUL and not frame.ambiguous
        self.unread_vlsnr += frame.vlsnr is None and _has_vlsnr_header(frame)
        self.breaks += frame.contiguous is False
        if self._only is not None and frame.id not in self._only:
            self.left_out += 1
            return False
        self.totals.setdefault(frame.id, Total(frame.name)).add(frame)
        self.modcods.setdefault(modcod_key(frame), Total(full_name(frame))).add(frame)
        self._page.append(_as_row(frame))
        if len(self._page) == _PAGE:
            pickle.dump(self._page, self._file)
            self._page = []
            self._pages += 1
        return True

    def __len__(self) -> int:
        return self._pages * _PAGE + len(self._page)

    @property
    def found(self) -> int:
        return len(self) + self.left_out

    def __iter__(self) -> Iterator[Frame]:
        self._file.seek(0)
        for _ in range(self._pages):
            yield from (Frame(*row) for row in pickle.load(self._file))
        yield from (Frame(*row) for row in self._page)
