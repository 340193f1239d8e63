"""A stream of symbols that can be read a little way back."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from plh_sim.recordings.files.samples import Block

_PASS_BAND = 0.25


@dataclass(frozen=True)
class SymbolBlock:
    symbols: Block
    times: NDArray[np.float64] | None = None
    """Each symbol's place in the recording, in samples. None at one sample per symbol."""
    centre: float = 0.0
    """Where the carrier is thought to be, in cycles per symbol. The symbols keep their offset."""
    filtered: bool = False
    """A matched filter at `centre` has shut out any carrier that lies far from there."""


class SymbolStream:
    """Pulls blocks as they are needed and keeps them until they are released."""

    def __init__(self, blocks: Iterator[SymbolBlock]) -> None:
        self._source = blocks
        self._held: deque[tuple[int, SymbolBlock]] = deque()
        self.end = 0
        """How many symbols have been pulled so far."""
        self.oldest = 0
        """The first symbol that can still be read."""

    def holds(self, count: int) -> bool:
        """Whether the stream is at least this long."""
        while self.end < count and (block := next(self._source, None)) is not None:
            self._held.append((self.end, block))
            self.end += len(block.symbols)
        return self.end >= count

    def read(self, start: int, count: int) -> Block:
        """These symbols, with zeros beyond either end of what is held. Do not write to them."""
        if self.end < start + count:
            self.holds(start + count)
        for first, block in reversed(self._held):
            if first <= start and start + count <= first + len(block.symbols):
                return block.symbols[start - first : start - first + count]
        symbols = np.zeros(count, np.complex64)
        for first, block in self._held:
            low, high = max(start, first), min(start + count, first + len(block.symbols))
            if low < high:
                symbols[low - start : high - start] = block.symbols[low - first : high - first]
        return symbols

    def sample_at(self, symbol: int) -> int:
        """The sample nearest to a symbol's centre."""
        first, block = self._block_at(symbol)
        return symbol if block.times is None else max(0, round(block.times[symbol - first]))

    def centre_at(self, symbol: int) -> float:
        return self._block_at(symbol)[1].centre

    def search_centres(self, start: int, count: int, also: float | None) -> list[float]:
        """Where the carrier may be in these symbols: at `also` too, if the filter passes that."""
        blocks = [self._block_at(max(n, self.oldest))[1] for n in (start, start + count - 1)]
        centres = [block.centre for block in blocks]
        if also is None or (blocks[0].filtered and abs(also - centres[0]) > _PASS_BAND):
            return centres
        return [*centres, also]

    def _block_at(self, symbol: int) -> tuple[int, SymbolBlock]:
        for held in reversed(self._held):
            if held[0] <= symbol:
                return held
        raise LookupError(f"symbol {symbol} has been released")

    def release(self, before: int) -> None:
        while len(self._held) > 1 and self._held[1][0] <= before:
            self._held.popleft()
            self.oldest = self._held[0][0]
