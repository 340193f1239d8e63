"""When each step happens, counted in symbols. Clocks, gaps and stalls play no part.

The stream is cut into blocks of 32 symbols. The controller acts once for each block, at its tick.
Every duration follows from the code alone, so the decoder's lanes never change a result.
"""

from dataclasses import dataclass
from functools import cached_property

from plh.errors import PlhError, brief
from plh.receiver.frames import Frames

BLOCK_BITS = 5
BLOCK = 1 << BLOCK_BITS
TICK_DELAY = 4 * BLOCK
"""A block's tick comes this many symbols after its start. The screens have then finished it."""

_USUAL_TRIAL_BLOCKS = 14
"""What the standard's header needs. A quicker code takes as long, and so needs fewer lanes."""
_PIPELINE_SYMBOLS = 96


@dataclass(frozen=True)
class Schedule:
    frames: Frames
    trials: int
    """How many a candidate is given time for."""

    def __post_init__(self) -> None:
        least = BLOCK * (self.capture_blocks + 1)
        if self.frames.shortest < least:
            raise PlhError(
                f"code {brief(self.frames.code.name)} has a frame of {self.frames.shortest} "
                f"symbols, and a receiver needs {least} to decode one header before the next; "
                'raise its "payload_symbols"'
            )

    @cached_property
    def capture_blocks(self) -> int:
        """From a header's tick until all its symbols are stored."""
        return 1 + _blocks(BLOCK - 1 + self.frames.window)

    @cached_property
    def check_blocks(self) -> int:
        """The time given to decoding a header where one is due."""
        unhurried = max(self._needed_blocks, self.trial_blocks)
        return min(unhurried, self._spare_blocks)

    @cached_property
    def trial_blocks(self) -> int:
        """The time given to decoding a candidate at one frequency.

        All its trials must end before the next header is due. At 0 the input waits for them.
        """
        most = (self._spare_blocks - 1) // self.trials
        return min(max(self._needed_blocks, _USUAL_TRIAL_BLOCKS), most)

    @cached_property
    def searches_while_locked(self) -> bool:
        """Not if frames are so short that trials would hold up the input."""
        return self.trial_blocks >= self._needed_blocks

    @cached_property
    def report_delay(self) -> int:
        """A frame is reported once this many symbols have come, from the start of its block."""
        return TICK_DELAY + BLOCK * (self.capture_blocks + self.check_blocks)

    @cached_property
    def buffer_bits(self) -> int:
        """The address width of the buffer in which a payload waits for its header's verdict."""
        return (self.report_delay + 2 * BLOCK - 1).bit_length()

    @cached_property
    def position_bits(self) -> int:
        """The low bits of the symbol count that tell where the next header is due."""
        return max((self.frames.longest + BLOCK).bit_length(), self.buffer_bits)

    @cached_property
    def _spare_blocks(self) -> int:
        return self.frames.shortest // BLOCK - self.capture_blocks

    @cached_property
    def _needed_blocks(self) -> int:
        """The decoder scores a word a clock. If lengths vary, the energy takes a second pass."""
        passes = 2 if self.frames.lengths_vary else 1
        return _blocks(passes * self.frames.window + len(self.frames.code) + _PIPELINE_SYMBOLS)


def _blocks(symbols: int) -> int:
    return -(-symbols // BLOCK)
