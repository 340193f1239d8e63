"""The options that give a channel phase noise and precoded frames."""

from typing import Annotated

from typer import Option

from plh.errors import PlhError, brief
from plh_cli.frequencies import parse_hertz

PhaseNoise = Annotated[
    str,
    Option(
        metavar="MASK",
        help="The phase noise: none, the standard's typical or professional mask, or your own as "
        "offset:dBc/Hz pairs, such as 100:-60,1k:-75,1M:-105.",
    ),
]
Precoding = Annotated[
    bool,
    Option(
        "--precoded",
        help="Give each frame's header and data, but not its pilots, any phase and 0 to 3 dB of "
        "gain. Es/N0 is then the pilots'.",
    ),
]


def parse_mask(text: str) -> str | list[tuple[float, float]] | None:
    """What `Link` takes as its `phase_noise`."""
    if ":" not in text:
        return None if text.strip().lower() == "none" else text.strip()
    points = []
    for part in text.split(","):
        offset, _, level = part.partition(":")
        try:
            decibels = float(level.replace("−", "-"))
        except ValueError:
            raise PlhError(
                f"--phase-noise has {brief(part)}; give an offset and its dBc/Hz, such as 1k:-75"
            ) from None
        points.append((parse_hertz(offset, "an offset of --phase-noise"), decibels))
    return points
