"""Options that several commands take, and the parsing of their values."""

import re
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from plh.bit_true.precision import DEFAULT_PRECISION
from plh.codes.builtin import BUILT_IN
from plh.codes.codebook import Codebook
from plh.errors import PlhError, brief

MAX_POINTS = 1000

Code = Annotated[
    str, Option("--code", metavar="NAME|FILE", help=f"{', '.join(BUILT_IN)}, or a codebook file.")
]
Alpha = Annotated[
    float | None,
    Option(
        "--alpha",
        help="The metric's α, 0 to 2. A larger α favours short words.  [default: the code's]",
    ),
]
Metric = Annotated[
    str | None,
    Option(
        "--metric",
        metavar="strategy1|normalised",
        help="strategy1 is |S|² / L^α. normalised also uses each word's energy, which helps short "
        "words.  [default: the code's, or else strategy1]",
    ),
]
Pilots = Annotated[
    bool,
    Option(
        "--pilots",
        help="Give the frames the standard's pilots: 36 symbols after each 1440 of data. In dvbs2 "
        "and dvbs2x the PLS value chooses pilots instead.",
    ),
]
InputBits = Annotated[int, Option("--input-bits", help="The width of I and of Q, 3 to 16.")]
PRECISION_HELP = (
    "Other word lengths, such as mantissa=5,square=7,log-index=5,log-fraction=6. There are also "
    "weight and sum. `plh precision` shows what each costs.  "
    f"[default: {DEFAULT_PRECISION}]"
)
Precision = Annotated[
    list[str] | None, Option("--precision", metavar="STAGE=BITS,...", help=PRECISION_HELP)
]
Lanes = Annotated[
    str | None,
    Option(
        "--lanes",
        metavar="N|all|transform",
        help="How many words the core correlates at once, or transform to share the additions in "
        "a Hadamard transform. The results are the same.  [default: transform where that is "
        "quicker, as for dvbs2x; else all for up to 64 words]",
    ),
]
Core = Annotated[
    str,
    Option(
        "--core",
        metavar="KIND",
        help="decoder, encoder, deframer, receiver (which finds the frames itself) or transmitter.",
    ),
]
MaxOffset = Annotated[
    float | None,
    Option(
        "--max-offset",
        help="The receiver's carrier range, in cycles a symbol either way, up to 0.2.  "
        "[default: 0.05]",
    ),
]
Target = Annotated[
    str | None,
    Option(
        "--target",
        metavar="NAME",
        help="Write the form that is smallest on ice40-hx8k, ice40-up5k, ecp5, gowin, xilinx7 or "
        "cyclonev. Every form is portable, with the same results.  [default: ice40-hx8k]",
    ),
]
CarrierRecovery = Annotated[
    bool,
    Option(
        "--carrier-recovery",
        help="Let the receiver correct each payload's phase and gain, and mark where it is unsure.",
    ),
]
Precoded = Annotated[
    bool,
    Option(
        "--precoded",
        help="With --carrier-recovery: take each frame's gain and phase from its header, since its "
        "pilots do not share them.",
    ),
]
Unshared = Annotated[
    bool,
    Option(
        "--unshared",
        help="A receiver a third smaller, for variable-length headers that it can all read. It "
        "loses many frames on a carrier that is shared with stronger terminals.",
    ),
]
Dma = Annotated[
    bool,
    Option(
        "--dma",
        help="Fit the decoder's results to a DMA engine: m_axis_tdata is padded to a power of two, "
        "and m_axis_tlast ends a packet with each result.",
    ),
]
Name = Annotated[str | None, Option("--name", help="The top module's name.  [default: plh_KIND]")]
Folder = Annotated[Path, Option("-o", "--output", metavar="DIR", help="Where to write the files.")]
Level = Annotated[
    float | None,
    Option(
        "--level",
        help="The input level in dBFS: the RMS of I or Q, signal and noise together.  "
        "[default: -7 for 3 input bits, falling to -12 for 8 bits and -14 for 10 or more, "
        "or lower if narrowed sums need it]",
    ),
]
Seed = Annotated[int, Option("--seed", help="The same seed gives the same numbers.")]
Json = Annotated[bool, Option("--json", help="Print one JSON value instead of a table.")]
Csv = Annotated[Path | None, Option("--csv", metavar="FILE", help="Also write the rows as CSV.")]
Plot = Annotated[
    Path | None, Option("--plot", metavar="FILE", help="Also draw a plot: .png, .svg or .pdf.")
]


def code_file(code: str) -> Path | None:
    """The file that --code names, if it names one."""
    return None if code in BUILT_IN else Path(code)


def parse_lanes(text: str | None, code: Codebook) -> int | Literal["transform"] | None:
    if text is None:
        return None
    if text.strip().lower() == "all":
        return len(code)
    if text.strip().lower() == "transform":
        return "transform"
    if not re.fullmatch(r"\s*[0-9]{1,9}\s*", text) or not 1 <= int(text) <= len(code):
        raise PlhError(f"--lanes is {brief(text)}; give 1 to {len(code)}, or all, or transform")
    return int(text)


def parse_names(text: str) -> list[str]:
    return [name.strip().lower() for name in text.split(",")]


def parse_ids(text: str, code: Codebook, option: str = "--modcod") -> list[int]:
    """Word ids from a list such as 1,3-6, or `all`. A range takes the ids that exist in it."""
    if text.strip().lower() == "all":
        return code.ids.tolist()
    ids: list[int] = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:-\s*([0-9]{1,9})\s*)?", part)
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise PlhError(f"{option} has {brief(part)}; give ids such as 1,6 or 3-5, or all")
        first, last = code.word(int(found[1])).id, code.word(int(found[2] or found[1])).id
        ids += sorted(word.id for word in code.words if first <= word.id <= last)
    return list(dict.fromkeys(ids))


def parse_numbers(text: str, option: str) -> list[float]:
    """Numbers from a list whose items are single values or start:stop:step, stop included."""
    cure = "give a value, a list such as -4,-3 or a range such as -6:-2:0.5"
    values: list[float] = []
    for part in text.replace("−", "-").split(","):
        try:
            numbers = [Decimal(number) for number in part.split(":")]
        except InvalidOperation:
            numbers = []
        if not 1 <= len(numbers) <= 3 or not all(
            n.is_finite() and abs(n.adjusted()) < 20 for n in numbers
        ):
            raise PlhError(f"{option} has {brief(part)}; {cure}")
        start, stop = numbers[0], numbers[min(1, len(numbers) - 1)]
        step = numbers[2] if len(numbers) == 3 else Decimal(1)
        if step == 0 or (stop - start) / step < 0:
            raise PlhError(f"{option} has {brief(part)}, whose step never reaches its end; {cure}")
        count = int((stop - start) / step) + 1
        if len(values) + count > MAX_POINTS:
            raise PlhError(f"{option} has more than {MAX_POINTS} values; give a larger step")
        values += [float(start + place * step) for place in range(count)]
    return list(dict.fromkeys(values))
