"""The frames of a recording, kept on disk so that memory does not grow with its length."""

import pickle
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, fields
from operator import attrgetter

from plh_sim.recordings.front_end.receiver import Frame

COLUMNS = tuple(field.name for field in fields(Frame))

_PAGE = 1024
_as_row = attrgetter(*COLUMNS)


def as_record(frame: Frame) -> dict[str, object]:
    return dict(zip(COLUMNS, _as_row(frame), strict=True))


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
        self.left_out = 0
        self.inverted = 0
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

    def add(self, frame: Frame) -> None:
        self.inverted += frame.inverted
        self.breaks += frame.contiguous is False
        if self._only is not None and frame.id not in self._only:
            self.left_out += 1
            return
        if frame.id not in self.totals:
            self.totals[frame.id] = Total(frame.name)
        self.totals[frame.id].add(frame)
        self._page.append(_as_row(frame))
        if len(self._page) == _PAGE:
            pickle.dump(self._page, self._file)
            self._page = []
            self._pages += 1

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
