from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

from plh.codes.builtin import BUILT_IN, load_code
from plh.codes.payload import check_root
from plh.errors import PlhError, brief
from plh_cli import options
from plh_cli.frequencies import in_cycles_per_symbol, parse_hertz, parse_offset, parse_rate
from plh_cli.groups import FrameOptions, warn_unused, with_groups
from plh_cli.scrambling import Scrambling
from plh_sim.pulse import DEFAULT_ROLLOFF

if TYPE_CHECKING:
    from plh_sim.recordings import Frame, FrontEnd, Receiver, Recording
    from plh_sim.recordings.files.samples import Progress

_DECODERS = ("float", "fixed", "rtl")
_RECEIVERS = ("software", "fixed", "rtl")


@dataclass(frozen=True)
class _Options(FrameOptions):
    code: Annotated[
        str | None,
        Option(
            metavar="NAME|FILE",
            help=f"{', '.join(BUILT_IN)}, or a codebook file. A satellite's signal needs dvbs2x.  "
            "[default: from the SigMF metadata, or paper]",
        ),
    ] = None  # type: ignore[assignment]


@with_groups
def command(
    context: Context,
    file: Annotated[
        Path,
        Argument(
            metavar="FILE",
            help="SigMF, raw samples (.cf32, .cs16, .cs8, .cu8), stereo WAV, .sdriq, .mat, .npy, "
            "or I,Q text. A named pipe, or - for standard input, is decoded as it arrives.",
        ),
    ],
    given: _Options,
    scrambling: Scrambling,
    decoder: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="What decodes each header: float, fixed (the bit-true model) or rtl (the "
            "Verilog).  [default: float, or the one inside the --receiver]",
        ),
    ] = None,
    finder: Annotated[
        str,
        Option(
            "--receiver",
            metavar="NAME",
            help="What finds the frames: software, or the receiver core as fixed (its bit-true "
            "model) or rtl (its Verilog).",
        ),
    ] = "software",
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
            "timing recovered.  [default: from the SigMF metadata, or 1]"
        ),
    ] = None,
    symbol_rate: Annotated[
        str | None, Option(metavar="RATE", help="Symbols a second, such as 333k, instead of --sps.")
    ] = None,
    sample_rate: Annotated[
        str | None,
        Option(metavar="RATE", help="Samples a second, such as 2.4M.  [default: the file's own]"),
    ] = None,
    rolloff: Annotated[
        float | None,
        Option(
            help="The matched filter's roll-off.  "
            f"[default: from the SigMF metadata, or {DEFAULT_ROLLOFF} if --sps can hold it]"
        ),
    ] = None,
    centre: Annotated[
        str | None,
        Option(
            "--centre",
            "--center",
            metavar="HZ",
            help="Where the wanted carrier lies, from the middle of the capture, such as -500k.  "
            "[default: the carrier in the middle, or else the strongest]",
        ),
    ] = None,
    max_offset: Annotated[
        str | None,
        Option(
            metavar="OFFSET",
            help="How far to search on each side of the carrier's expected place: up to 0.2 cycles "
            "per symbol, or hertz with a prefix or a unit, such as 50k.  [default: 0.05]",
        ),
    ] = None,
    keep_dc: Annotated[
        bool, Option("--keep-dc", help="Do not remove a DC offset or tones.")
    ] = False,
    format: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="cf32, cf64, cs32, cs16, cs8, cu8, sigmf, wav, sdriq, mat, npy or text.  "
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
            help="Text: how the numbers are written, and their width in bits. signed, or such as "
            "hex12, binary8, unsigned16 or offset8. For I and Q in one word, give the whole width.",
        ),
    ] = None,
    valid: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN",
            help="Text: skip the rows where this column is 0. Give it twice for tvalid and tready.",
        ),
    ] = None,
    variable: Annotated[
        str | None,
        Option(metavar="NAME", help=".mat: the variable that holds the signal, or two as I,Q."),
    ] = None,
    no_checksum: Annotated[
        bool, Option("--no-checksum", help="Do not check SigMF's core:sha512, or an .sdriq's CRC.")
    ] = False,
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
    payload: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Also write each frame's data symbols, descrambled and with the carrier "
            "recovered, as SigMF. --plot then draws their constellations too.",
        ),
    ] = None,
    precoded: Annotated[
        bool, Option("--precoded", help="For --payload: each frame has its own gain and phase.")
    ] = False,
    plot: options.Plot = None,
) -> None:
    """Find the frames in a recording and decode their headers.

    Software removes DC, finds the carrier, filters it and recovers the symbols. The --receiver then
    finds each frame, and the --decoder names its header. --payload also writes the frames' data
    symbols. Remarks go to standard error.

    Example: plh decode dish.cs16 --code dvbs2x --sample-rate 2.4M --symbol-rate 1M
    """
    from plh.receiver import FixedReceiver
    from plh_cli import frame_report
    from plh_sim.recordings import CoreReceiver, Receiver, TextOptions, open_recording
    from plh_sim.recordings.reports.frame_files import FrameFiles
    from plh_sim.recordings.reports.frame_log import FrameLog
    from plh_sim.recordings.reports.payload_file import PayloadFile
    from plh_sim.sweeps.decoders import DECODERS, RECEIVERS, DecoderOptions

    finder = _one_of(_RECEIVERS, finder, "--receiver")
    decoder = None if decoder is None else _one_of(_DECODERS, decoder, "--decoder")
    if finder != "software" and decoder not in (None, finder):
        raise PlhError(f"--receiver {finder} has its own decoder inside; leave out --decoder")
    text = TextOptions(columns, numbers, valid or None)
    recording = open_recording(file, format, text=text, checksum=not no_checksum, variable=variable)
    if sample_rate is not None:
        recording.sample_rate = parse_rate(sample_rate, "--sample-rate")
    code: Any = given.code or recording.noted_code() or "paper"
    pilots = given.pilots or bool(recording.noted("pilots"))
    arithmetic = replace(given, code=code, pilots=pilots).arithmetic
    book, input_bits = arithmetic.code, arithmetic.input_bits
    front_end = replace(
        _front_end(recording, sps, symbol_rate, rolloff, centre, max_offset),
        level_dbfs=arithmetic.level_dbfs if level is None else level,
        keep_dc=keep_dc,
    )
    receiver = Receiver(recording, book, front_end)
    wanted = None if only is None else frame_report.parse_only(only, book)
    code_file = options.code_file(given.code) if given.code else None
    data = None
    if payload:
        noted = recording.noted("root")
        root = scrambling.chosen_root(1 if noted is None else noted)
        root = check_root(root, allow_zero=scrambling.root is None)  # a release could write 0
        precoded = precoded or recording.noted("precoding_db") is not None
        corrector = FixedReceiver(
            arithmetic, max_offset=front_end.max_offset, carrier_recovery=True, precoded=precoded
        )
        data = PayloadFile(receiver, corrector, root, payload)
    files = FrameFiles(receiver, csv, annotate, plot, code_file, data)
    settings = DecoderOptions(arithmetic, lanes=options.parse_lanes(lanes, book))
    _warn_of_unused(context, receiver, (decoder or "float") if finder == "software" else finder)
    find_frames: Callable[[Progress], Iterator[Frame]]
    if finder == "software":
        make_decoder = DECODERS[decoder or "float"]
        vlsnr = DecoderOptions(load_code("vlsnr"), input_bits=input_bits)
        find_frames = partial(
            receiver.frames, make_decoder(settings), make_vlsnr_decoder=lambda: make_decoder(vlsnr)
        )
    else:
        core = RECEIVERS[finder](settings, front_end.max_offset)
        receiver = CoreReceiver(recording, core, front_end)
        find_frames = partial(receiver.frames, None)
    with FrameLog(wanted) as log:
        frame_report.report(receiver, find_frames, log, files, as_json, rows=not summary)


def _warn_of_unused(context: Context, receiver: "Receiver", decoder: str) -> None:
    if decoder != "rtl":
        warn_unused(context, "lanes", when="unless --decoder or --receiver is rtl")
    if not context.params["payload"]:
        warn_unused(context, "root", "gold", "precoded", when="without --payload")
    if decoder == "float" and not context.params["payload"]:
        warn_unused(
            context,
            "input_bits",
            "precision",
            "level",
            when="on the float decoder; add --decoder fixed",
        )
    if receiver.front_end.sps == 1:
        warn_unused(context, "rolloff", when="at one sample per symbol, where nothing is filtered")
    if len(set(receiver.code.lengths)) == 1:
        warn_unused(context, "alpha", when="on a code whose words all have one length")
    if receiver.recording.format not in ("sigmf", "sdriq"):
        warn_unused(context, "no_checksum", when="on a format that has no checksum")
    if context.params["as_json"]:
        warn_unused(context, "summary", when="with --json")


def _one_of(names: tuple[str, ...], given: str, option: str) -> str:
    if (name := given.strip().lower()) not in names:
        raise PlhError(f"{option} is {brief(given)}; give one of {', '.join(names)}")
    return name


def _front_end(
    recording: "Recording",
    sps: float | None,
    symbol_rate: str | None,
    rolloff: float | None,
    centre: str | None,
    max_offset: str | None,
) -> "FrontEnd":
    from plh_sim.recordings import FrontEnd

    rate = recording.sample_rate
    if symbol_rate is not None:
        if sps is not None:
            raise PlhError("--sps and --symbol-rate say the same thing; give one of them")
        given = parse_rate(symbol_rate, "--symbol-rate")
        if rate is None:
            raise PlhError(
                "the file does not tell its sample rate; add --sample-rate, or give --sps"
            )
        sps = rate / given
    front_end = FrontEnd.of(recording, sps=sps, rolloff=rolloff)
    baud = rate / front_end.sps if rate else None
    if max_offset is not None:
        front_end = replace(front_end, max_offset=parse_offset(max_offset, "--max-offset", baud))
    if centre is not None:
        hertz = parse_hertz(centre, "--centre")
        if rate and abs(hertz) > rate / 2:
            raise PlhError(
                f"--centre is {brief(centre)}, outside the capture; give the carrier's distance "
                f"from the middle, within ±{rate / 2:,.0f} Hz"
            )
        front_end = replace(front_end, centre=in_cycles_per_symbol(hertz, "--centre", baud))
    return front_end
