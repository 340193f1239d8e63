"""What is reported of each frame."""

from dataclasses import dataclass

DOUBTFUL = 0.9
"""An id with less confidence is remarked on."""


@dataclass(frozen=True, slots=True)
class Frame:
    start: int
    """The frame's first sample, counted from 0."""
    id: int
    name: str
    inverted: bool
    pilots: bool | None
    """None unless the word is one of the standard's and says, or its code adds pilots."""
    header_symbols: int
    frame_symbols: int | None
    """The length that the word announces, header included."""
    esn0_db: float
    frequency: float
    """The carrier's offset from the middle of the capture, in cycles per symbol."""
    confidence: float
    """The probability that the header is this word rather than another of the code."""
    contiguous: bool | None
    """Whether it starts where the frame before it ends. None if that is not known."""
    vlsnr: int | None = None
    """The index of its VL-SNR header. None if it has none, or if that could not be read."""
    ambiguous: bool = False
    """The other sense of the spectrum, half a cycle a symbol away, fits the samples as well."""
