from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from plh.arithmetic import Arithmetic
from plh.levels import default_level
from plh_cli import options, output
from plh_sim.decoders import DecoderOptions, make_decoders
from plh_sim.recordings import FrontEnd, Receiver, open_recording


def command(
    file: Annotated[Path, Argument(metavar="FILE", help="The recording.")],
    code: options.Code = "paper",
    decoder: Annotated[str, Option(metavar="NAME", help="float, fixed or rtl.")] = "float",
    sps: Annotated[float, Option(help="Samples per symbol.")] = 1.0,
    alpha: options.Alpha = None,
    input_bits: options.InputBits = 8,
    lanes: options.Lanes = None,
    level: options.Level = None,
    as_json: options.Json = False,
) -> None:
    """Find the frames in a recording and decode their headers."""
    book = Arithmetic(code, alpha, input_bits).code
    front_end = FrontEnd(sps, level_dbfs=default_level(input_bits) if level is None else level)
    receiver = Receiver(open_recording(file), book, front_end)
    settings = DecoderOptions(book, alpha, input_bits, options.parse_lanes(lanes, book))
    (chosen,) = make_decoders([decoder.strip().lower()], settings).values()
    frames = list(receiver.frames(chosen))
    if as_json:
        output.show_json([asdict(frame) for frame in frames])
    else:
        rows = ((frame.start, frame.id, frame.name) for frame in frames)
        output.show(output.table(["start", "id", "<name"], rows))
