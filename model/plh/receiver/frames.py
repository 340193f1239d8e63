"""What a receiver must know of a code's frames, and which codes it cannot serve."""

from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from plh.codes.codebook import Codebook, Word
from plh.codes.layout import Layout, layouts
from plh.codes.phases import QUARTER_TURNS, digits
from plh.codes.standard import standard_value
from plh.errors import PlhError, brief

LEAST_COMMON_SYMBOLS = 16
MOST_SYNC_SYMBOLS = 26
LONGEST_FRAME = 1 << 20
_MOST_ECHO = 0.6
"""Word 1 of `paper` is 0101…, and echoes by 0.71. Random words echo by about 0.3."""


@dataclass(frozen=True)
class Frames:
    """A frame is the preamble, a word and its payload. Its header is the first two."""

    code: Codebook

    def __post_init__(self) -> None:
        name = brief(self.code.name)
        for word in self.code.words:
            if word.payload_symbols is None and not _is_reserved(word):
                raise PlhError(
                    f'word {word.id} of code {name} has no "payload_symbols", so a receiver '
                    "cannot tell where the next frame starts; give each word its payload's length"
                )
        if not self.has_length.any():
            raise PlhError(f'no word of code {name} has "payload_symbols"; give each word its own')
        if len(self.common) < LEAST_COMMON_SYMBOLS:
            raise PlhError(
                f"the frames of code {name} open with {len(self.common)} common symbols, and a "
                f'receiver needs {LEAST_COMMON_SYMBOLS} to find them; add a longer "preamble"'
            )
        if self.longest > LONGEST_FRAME:
            raise PlhError(
                f"code {name} has a frame of {self.longest} symbols, and a receiver follows "
                f'{LONGEST_FRAME} at most; lower its "payload_symbols"'
            )

    @cached_property
    def common(self) -> str:
        """The phases with which every frame opens."""
        columns = zip(*(word.phases for word in self.code.words), strict=False)
        shared = takewhile(lambda column: len(set(column)) == 1, columns)
        return self.code.preamble + "".join(column[0] for column in shared)

    @cached_property
    def sync_word(self) -> NDArray[np.int64]:
        """The quarter turns that the search looks for: the SOF, in DVB-S2."""
        return digits(self.common[:MOST_SYNC_SYMBOLS]).astype(np.int64)

    @cached_property
    def preamble(self) -> int:
        return len(self.code.preamble)

    @cached_property
    def head(self) -> int:
        """The symbols in a header's first part. Its phase against the rest gives the frequency."""
        if self.preamble >= LEAST_COMMON_SYMBOLS:
            return self.preamble
        return min(len(self.sync_word), int(self.header_lengths.min()) - 1)

    @cached_property
    def window(self) -> int:
        """The symbols in the longest header."""
        return self.preamble + self.code.max_length

    @cached_property
    def header_lengths(self) -> NDArray[np.int64]:
        return self.preamble + self.code.lengths

    @cached_property
    def lengths_vary(self) -> bool:
        return bool(self.header_lengths.min() < self.window)

    @cached_property
    def has_length(self) -> NDArray[np.bool_]:
        """False for the standard's reserved values, whose frames cannot be followed."""
        return np.array([word.payload_symbols is not None for word in self.code.words])

    @cached_property
    def payload_lengths(self) -> NDArray[np.int64]:
        return np.array([layout.payload_symbols or 0 for layout in self.layouts])

    @cached_property
    def shortest(self) -> int:
        return int((self.header_lengths + self.payload_lengths)[self.has_length].min())

    @cached_property
    def longest(self) -> int:
        return int((self.header_lengths + self.payload_lengths).max())

    @cached_property
    def have_one_length(self) -> bool:
        """Then the next header's place is certain, whether or not this one could be read."""
        return bool(self.shortest == self.longest and self.has_length.all())

    @cached_property
    def are_standard(self) -> bool:
        """Every link can read every PLS header, though a frequency error makes one into another."""
        return all(standard_value(word.id, word.phases) for word in self.code.words)

    @cached_property
    def echoes(self) -> NDArray[np.bool_]:
        """For each word, whether its header matches itself well when shifted."""

        def echo(phases: str) -> float:
            header = QUARTER_TURNS[digits(phases)]
            return np.abs(np.correlate(header, header, "full")[len(header) :]).max() / len(header)

        return np.array([echo(layout.header) > _MOST_ECHO for layout in self.layouts])

    @cached_property
    def layouts(self) -> tuple[Layout, ...]:
        return layouts(self.code)

    @cached_property
    def inversion_is_ambiguous(self) -> bool:
        """Whether some header, with its spectrum inverted, is a header too."""
        headers = [digits(self.code.preamble + word.phases) for word in self.code.words]
        normal = {((header - header[0]) % 4).tobytes() for header in headers}
        return any(((header[0] - header) % 4).tobytes() in normal for header in headers)

    @cached_property
    def sync_word_shows_inversion(self) -> bool:
        """Inversion negates the odd quarter turns, so the sync word needs its share of those."""
        return bool(0.25 <= np.mean(self.sync_word % 2) <= 0.75)


def _is_reserved(word: Word) -> bool:
    value = standard_value(word.id, word.phases)
    return value is not None and value.frame_symbols is None
