"""The word lengths that a user may choose, apart from the input's."""

import re
from dataclasses import dataclass, fields

from plh.errors import PlhError, brief, require_whole

LIMITS = {
    "mantissa": (3, 10),
    "square": (5, 16),
    "log_index": (3, 12),
    "log_fraction": (3, 12),
    "weight": (0, 12),
    "sum": (4, 32),
}
"""Under these a fit can err past what the metric's format holds. Over them a table outgrows a RAM
block's 16 bits or 4096 entries."""


@dataclass(frozen=True)
class Precision:
    """Each stage's width in bits. `str` gives the text that `parse` and `--precision` take."""

    mantissa: int = 8
    """What is kept of each part of a sum, once it is shifted up. It addresses the squares."""
    square: int = 11
    """An entry of the table of squares."""
    log_index: int = 8
    """What is kept below a leading one. It addresses the logarithms."""
    log_fraction: int = 9
    """An entry of the table of logarithms, and so the fraction of every metric."""
    weight: int | None = None
    """The fraction of the logarithm of each word's weight. By default `log_fraction`."""
    sum: int | None = None
    """Each part of a sum, which wraps if it overflows. By default so wide that none can."""

    def __post_init__(self) -> None:
        for stage in fields(self):
            if (bits := getattr(self, stage.name)) is not None or stage.default is not None:
                require_whole(f"the precision's {spelt(stage.name)}", bits, *LIMITS[stage.name])
                object.__setattr__(self, stage.name, int(bits))
        if self.weight == self.log_fraction:
            object.__setattr__(self, "weight", None)
        if self.weight_fraction > self.log_fraction:
            raise PlhError(
                f"the precision has weight={self.weight} and log-fraction={self.log_fraction}; "
                "the weight is added to the logarithm, so give it no more bits than log-fraction"
            )

    @classmethod
    def parse(cls, source: "PrecisionSource | None") -> "Precision":
        """From text such as "mantissa=5,log-index=5". A stage that is not named has its default."""
        if isinstance(source, Precision):
            return source
        if source is not None and not isinstance(source, str):
            raise PlhError(f"the precision is {brief(source)}; give a plh.Precision or its text")
        return cls(**named_widths(source or ""))

    @property
    def weight_fraction(self) -> int:
        return self.log_fraction if self.weight is None else self.weight

    @property
    def is_default(self) -> bool:
        return self == DEFAULT_PRECISION

    def __str__(self) -> str:
        widths = vars(self).items()
        return ",".join(f"{spelt(stage)}={bits}" for stage, bits in widths if bits is not None)


PrecisionSource = Precision | str


def named_widths(text: str) -> dict[str, int]:
    """The bits of each stage that the text names."""
    widths: dict[str, int] = {}
    for part in filter(str.strip, text.split(",")):
        found = re.fullmatch(r"\s*([a-z_-]+)\s*=\s*([0-9]{1,9})\s*", part.lower())
        if not found or (stage := found[1].replace("-", "_")) not in LIMITS:
            raise PlhError(
                f"the precision has {brief(part)}; give STAGE=BITS, such as mantissa=5, "
                f"for any of {', '.join(map(spelt, LIMITS))}"
            )
        if stage in widths:
            raise PlhError(f"the precision names {spelt(stage)} twice; give each stage once")
        widths[stage] = int(found[2])
    return widths


def spelt(stage: str) -> str:
    """A stage's name as the command line has it."""
    return stage.replace("_", "-")


DEFAULT_PRECISION = Precision()
