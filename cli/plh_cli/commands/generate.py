import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Context, Option

from plh.codes.builtin import load_code
from plh.codes.codebook import Codebook
from plh.errors import PlhWarning
from plh.files import guard_outputs
from plh.levels import default_level
from plh.text import one_line
from plh_cli import options, output
from plh_cli.channel import PhaseNoise, Precoding, parse_mask
from plh_cli.frequencies import parse_offset, parse_rate
from plh_cli.groups import warn_unused, with_groups
from plh_cli.progress_bar import progress_bar
from plh_cli.scrambling import Scrambling
from plh_sim.pulse import DEFAULT_ROLLOFF, widest_rolloff


@with_groups
def command(
    context: Context,
    path: Annotated[
        Path,
        Option(
            "-o",
            "--output",
            metavar="FILE",
            help="NAME.sigmf for an archive; otherwise NAME.sigmf-meta and NAME.sigmf-data.",
        ),
    ],
    scrambling: Scrambling,
    code: options.Code = "paper",
    modcod: Annotated[
        str, Option(metavar="LIST", help="The ids of the words to send, in order: 1,6,6,3-5.")
    ] = "all",
    frames: Annotated[
        int | None,
        Option(help="Repeat the list up to this many frames.  [default: once through]"),
    ] = None,
    shuffle: Annotated[bool, Option("--shuffle", help="Send them in random order.")] = False,
    payload_symbols: Annotated[
        int | None, Option(help="The payload's length for words that announce none.")
    ] = None,
    pilots: options.Pilots = False,
    vlsnr: Annotated[
        str | None,
        Option(
            metavar="LIST",
            help="The VL-SNR headers to send in turn: 0-8 in frames of PLS 129, 9-15 in those of "
            "131. `plh code show vlsnr` names them.  [default: 0 and 9]",
        ),
    ] = None,
    data: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Your own mapped symbols, at unit mean power and without pilots, in any format "
            "that `plh decode` reads. They must fill the frames exactly.  [default: random data]",
        ),
    ] = None,
    save_data: Annotated[
        Path | None,
        Option(metavar="FILE", help="Also write the data symbols that were sent, as SigMF."),
    ] = None,
    esn0: Annotated[float | None, Option(help="Es/N0 in dB.  [default: no noise]")] = None,
    phase: Annotated[float, Option(help="The carrier's phase in degrees.")] = 0.0,
    frequency: Annotated[
        str,
        Option(
            metavar="OFFSET",
            help="The carrier offset in cycles per symbol, such as 0.02, or in hertz if it has a "
            "prefix or a unit, such as 20k or 500Hz.",
        ),
    ] = "0",
    level: Annotated[
        float, Option(help="In dBFS: the RMS of I or Q, signal and noise together.")
    ] = default_level(),
    inverted: Annotated[bool, Option("--invert", help="Invert the spectrum.")] = False,
    phase_noise: PhaseNoise = "none",
    precoded: Precoding = False,
    sps: Annotated[
        float, Option(help="Samples per symbol, fractional too. At 1 there is no pulse shaping.")
    ] = 1.0,
    rolloff: Annotated[
        float | None,
        Option(
            help="The roll-off of the root-raised-cosine pulse, 0.05 to 1.  "
            f"[default: {DEFAULT_ROLLOFF}, or as much as --sps can hold]"
        ),
    ] = None,
    symbol_rate: Annotated[
        str,
        Option(
            metavar="RATE",
            help="Symbols a second, such as 333k. It sets the sample rate. The standard's "
            "phase-noise masks are meant for 25M.",
        ),
    ] = "1M",
    format: Annotated[
        str, Option(metavar="NAME", help="The samples: cf32, cf64, cs32, cs16, cs8 or cu8.")
    ] = "cf32",
    seed: options.Seed = 1,
    as_json: Annotated[
        bool, Option("--json", help="Print each frame's start, id and name.")
    ] = False,
) -> None:
    """Write a test signal as SigMF, annotated with the truth.

    Each frame is the preamble, a word, and scrambled random data in that ModCod's constellation.
    Frames of dvbs2 and dvbs2x also have the standard's pilots, dummy payload and VL-SNR header.
    `plh decode FILE` reads it back, and needs no options to do so.
    """
    from plh_sim.generator import Link, Transmission, frame_edges, schedule, write_signal
    from plh_sim.generator.link import DEFAULT_PRECODING_DB
    from plh_sim.generator.sigmf_output import saving_data
    from plh_sim.recordings import open_recording
    from plh_sim.recordings.front_end.headers import search_obstacle
    from plh_sim.recordings.reports.annotations import GENERATOR
    from plh_sim.recordings.reports.frame_log import frame_count
    from plh_sim.recordings.reports.new_recording import NewRecording, targets_of

    book = load_code(code, pilots)
    baud = parse_rate(symbol_rate, "--symbol-rate")
    offset = parse_offset(frequency, "--frequency", baud)
    rolloff = widest_rolloff(sps) if rolloff is None else rolloff
    impairments = parse_mask(phase_noise), baud, DEFAULT_PRECODING_DB if precoded else None
    link = Link(esn0, phase, offset, level, inverted, sps, rolloff, seed, *impairments)
    ids = schedule(_in_order(modcod, book, "--modcod"), frames, seed if shuffle else None)
    indices = [] if vlsnr is None else _in_order(vlsnr, load_code("vlsnr"), "--vlsnr")
    symbols, inputs = None, [options.code_file(code)]
    if data:
        source = open_recording(data)
        symbols = np.concatenate(list(source.blocks()))
        inputs += [data, source.data_file, source.metadata_file]
    root = scrambling.chosen_root()
    transmission = Transmission(book, ids, payload_symbols, root, indices, symbols)
    saved = NewRecording(save_data, GENERATOR) if save_data else None
    guard_outputs([*targets_of(path), *(saved.targets if saved else ())], inputs)
    with (
        saving_data(saved, transmission, seed) if saved else nullcontext(),
        progress_bar("Writing") as progress,
    ):
        written = write_signal(path, transmission, link, format, baud, progress)
    if all(word.payload_symbols is not None for word in transmission.words):
        warn_unused(context, "payload_symbols", when="on words that announce their own length")
    if sps == 1:
        warn_unused(context, "rolloff", when="at --sps 1, where there is no pulse shaping")
    if data and esn0 is None and not shuffle:
        warn_unused(context, "seed", when="with --data, unless there is --esn0 or --shuffle")
    if obstacle := search_obstacle(book):
        warnings.warn(
            f"`plh decode` cannot find these frames: {obstacle}", PlhWarning, stacklevel=1
        )

    edges = frame_edges(transmission, link)
    if as_json:
        output.show_json(
            [
                {"start": start, "id": w.id, "name": w.name, "inverted": inverted, "vlsnr": index}
                for start, w, index in zip(
                    edges, transmission.words, transmission.vlsnr, strict=False
                )
            ]
        )
    else:
        output.show(one_line(f"Wrote {written}: {frame_count(len(ids))}, {edges[-1]:,} samples."))


def _in_order(text: str, code: Codebook, option: str) -> list[int]:
    """The ids of a list, with its repeats."""
    return [n for part in text.split(",") for n in options.parse_ids(part, code, option)]
