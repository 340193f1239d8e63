from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from plh.bit_true.arithmetic import Arithmetic
from plh.codes.builtin import BUILT_IN
from plh.errors import PlhError, brief, require_number
from plh.levels import default_level
from plh_cli import options
from plh_cli.progress_bar import progress_bar
from plh_sim.pulse import DEFAULT_ROLLOFF

_DECODERS = ("float", "fixed", "rtl")


def command(
    file: Annotated[
        Path,
        Argument(
            metavar="FILE",
            help="SigMF, raw samples (.cf32, .cs16, .cs8, .cu8), stereo WAV, .npy, or I,Q text.",
        ),
    ],
    code: Annotated[
        str | None,
        Option(
            metavar="NAME|FILE",
            help=f"{', '.join(BUILT_IN)}, or a codebook file. A satellite's signal needs dvbs2x.  "
            "[default: the one that `plh generate` noted, or paper]",
        ),
    ] = None,
    decoder: Annotated[
        str, Option(metavar="NAME", help="float, fixed (the bit-true model) or rtl (the Verilog).")
    ] = "float",
    only: Annotated[
        str | None,
        Option(
            metavar="LIST",
            help='List these ids or names alone, and count the rest: 4,16-19 or "QPSK 1/2".',
        ),
    ] = None,
    sps: Annotated[
        float | None,
        Option(
            help="Samples per symbol, fractional too. Above 1 the signal is filtered and its "
            "timing recovered.  [default: as `plh generate` noted, or 1]"
        ),
    ] = None,
    symbol_rate: Annotated[
        float | None, Option(help="Symbols a second, such as 1.5e6, instead of --sps.")
    ] = None,
    sample_rate: Annotated[
        float | None, Option(help="Samples a second.  [default: the file's own]")
    ] = None,
    rolloff: Annotated[
        float | None,
        Option(
            help="The matched filter's roll-off.  "
            f"[default: as `plh generate` noted, or {DEFAULT_ROLLOFF}]"
        ),
    ] = None,
    max_offset: Annotated[
        float | None,
        Option(
            help="The largest carrier offset to search, in cycles per symbol, up to 0.2.  "
            "[default: 0.05, or more if `plh generate` noted more]"
        ),
    ] = None,
    format: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="cf32, cf64, cs32, cs16, cs8, cu8, sigmf, wav, npy or text.  "
            "[default: as the file's name ends]",
        ),
    ] = None,
    columns: Annotated[
        str | None,
        Option(metavar="I,Q", help="Text: the columns of I and Q, by name or counted from 1."),
    ] = None,
    numbers: Annotated[
        str | None,
        Option(
            metavar="KIND",
            help="Text: signed, or hex, binary, octal, unsigned or offset with the width: hex12.",
        ),
    ] = None,
    valid: Annotated[
        str | None, Option(metavar="COLUMN", help="Text: skip the rows where this column is 0.")
    ] = None,
    no_checksum: Annotated[
        bool, Option("--no-checksum", help="SigMF: do not check core:sha512.")
    ] = False,
    alpha: options.Alpha = None,
    input_bits: options.InputBits = 8,
    lanes: options.Lanes = None,
    level: options.Level = None,
    summary: Annotated[
        bool, Option("--summary", help="Print the summary without a row for each frame.")
    ] = False,
    as_json: options.Json = False,
    csv: options.Csv = None,
    annotate: Annotated[
        Path | None,
        Option(metavar="FILE", help="Also write the frames as SigMF annotations: a .sigmf-meta."),
    ] = None,
    plot: options.Plot = None,
) -> None:
    """Find the frames in a recording and decode their headers.

    Software does the filtering, timing, frame search, frequency, inversion and level.
    The chosen decoder then names each header, which is the only part that the core does.
    """
    from plh_cli import frame_report
    from plh_sim.recordings import FrontEnd, Receiver, TextOptions, open_recording
    from plh_sim.recordings.reports.frame_files import FrameFiles
    from plh_sim.recordings.reports.frame_log import FrameLog
    from plh_sim.recordings.reports.remarks import remarks
    from plh_sim.sweeps.decoders import DecoderOptions, make_decoders

    if (decoder := decoder.strip().lower()) not in _DECODERS:
        raise PlhError(f"--decoder is {brief(decoder)}; give one of {', '.join(_DECODERS)}")
    text = TextOptions(columns, numbers, valid)
    recording = open_recording(file, format, text=text, checksum=not no_checksum)
    if sample_rate is not None:
        require_number("--sample-rate", sample_rate, 1e-9, 1e15)
        recording.sample_rate = sample_rate
    book = Arithmetic(code or recording.noted_code() or "paper", alpha, input_bits).code
    front_end = FrontEnd.of(
        recording,
        sps=_samples_per_symbol(sps, symbol_rate, recording.sample_rate),
        rolloff=rolloff,
        max_offset=max_offset,
        level_dbfs=default_level(input_bits) if level is None else level,
    )
    receiver = Receiver(recording, book, front_end)
    wanted = None if only is None else frame_report.parse_only(only, book)
    files = FrameFiles(receiver, csv, annotate, plot, options.code_file(code) if code else None)
    settings = DecoderOptions(book, alpha, input_bits, options.parse_lanes(lanes, book))
    chosen = make_decoders([decoder], settings)[decoder]

    # Nothing is shown until the whole file is read, since its last sample may be the bad one.
    with FrameLog(wanted) as log:
        with progress_bar("Decoding") as progress:
            for frame in receiver.frames(chosen, progress):
                log.add(frame)
        files.write(log)
        if as_json:
            frame_report.show_json(log)
        elif log.found:
            frame_report.show_tables(receiver, log, rows=not summary)
        frame_report.show_remarks(remarks(receiver, log))


def _samples_per_symbol(
    sps: float | None, symbol_rate: float | None, sample_rate: float | None
) -> float | None:
    if symbol_rate is None:
        return sps
    if sps is not None:
        raise PlhError("--sps and --symbol-rate say the same thing; give one of them")
    require_number("--symbol-rate", symbol_rate, 1e-9, 1e15)
    if sample_rate is None:
        raise PlhError("the file does not tell its sample rate; add --sample-rate, or give --sps")
    return sample_rate / symbol_rate
