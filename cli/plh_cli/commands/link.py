from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Exit, Option

from plh.codes.codebook import Codebook
from plh.codes.layout import Layout, layouts
from plh.errors import PlhError, brief
from plh_cli import options, output, rates
from plh_cli.channel import PhaseNoise, Precoding, parse_mask
from plh_cli.frequencies import parse_offset, parse_rate
from plh_cli.groups import StandardFrameOptions, warn_unused, with_groups
from plh_cli.progress_bar import progress_bar

if TYPE_CHECKING:
    from plh.receiver import StreamReceiver
    from plh.transmitter import StreamTransmitter
    from plh_sim.link import LinkPoint

_SHOWN_NEAR_DB = {2: -2.0, 3: 6.2, 4: 9.3, 5: 13.0}
"""By bits a symbol, the threshold of the ModCod that is measured if none is named."""
_ABOVE_LEAST_DB = 1.0


@with_groups
def command(
    context: Context,
    core: StandardFrameOptions,
    cores: Annotated[
        str,
        Option(
            "--receiver",
            "--cores",
            metavar="fixed|rtl",
            help="Run both ends as bit-true models, or as compiled Verilog.",
        ),
    ] = "fixed",
    modcod: Annotated[
        str | None,
        Option(
            metavar="LIST",
            help="The ids of the words to measure: 1,6 or 3-5, or all.  "
            "[default: one each of QPSK, 8PSK, 16APSK and 32APSK, with pilots if there are any]",
        ),
    ] = None,
    esn0: Annotated[
        str | None,
        Option(
            metavar="LIST",
            help="Es/N0 in dB, for every ModCod: a value, a list, or a range such as 6:10:2.  "
            "[default: each one's threshold, or what it needs without pilots]",
        ),
    ] = None,
    frames: Annotated[int, Option(help="Frames to measure for each row.")] = 40,
    skip: Annotated[int, Option(help="Frames to send first, while the receiver settles.")] = 29,
    phase_noise: PhaseNoise = "typical",
    symbol_rate: Annotated[
        str, Option(metavar="RATE", help="Symbols a second, which the phase noise depends on.")
    ] = "25M",
    precoded: Precoding = False,
    frequency: Annotated[
        str | None,
        Option(
            metavar="OFFSET",
            help="The carrier offset in cycles a symbol, or in hertz, such as 20k.  "
            "[default: at random]",
        ),
    ] = None,
    level: Annotated[
        float | None, Option(help="In dBFS.  [default: at random, from -16 to -11]")
    ] = None,
    max_offset: options.MaxOffset = None,
    seed: options.Seed = 1,
    as_json: options.Json = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Send data through transmitter, channel and receiver, and measure what it loses.

    The loss is the power of (output - sent) over that of the noise alone. --plot draws the
    constellations before and after. Exits with 1 if a wrongly turned frame was not marked unsure.
    """
    from plh.receiver.parameters import DEFAULT_MAX_OFFSET, ReceiverParameters
    from plh_sim.generator.link import DEFAULT_PRECODING_DB, Link
    from plh_sim.link.measure import check_counts, data_layout, measure_link
    from plh_sim.link.plots import link_figure

    if (kind := cores.lower()) not in ("fixed", "rtl"):
        raise PlhError(f"--receiver is {brief(cores)}; give fixed or rtl")
    reach = DEFAULT_MAX_OFFSET if max_offset is None else max_offset
    receiving: dict[str, Any] = {
        "max_offset": reach,
        "carrier_recovery": True,
        "precoded": precoded,
    }
    book = ReceiverParameters(core.arithmetic, **receiving).code
    check_counts(frames, skip)
    baud, mask = parse_rate(symbol_rate, "--symbol-rate"), parse_mask(phase_noise)
    given = {
        "frequency": None if frequency is None else parse_offset(frequency, "--frequency", baud),
        "level_dbfs": level,
    }
    if abs(offset := given["frequency"] or 0) > reach:
        raise PlhError(
            f"--frequency is {offset:g} cycles a symbol, and the receiver searches to {reach:g}; "
            "lower it, or raise --max-offset"
        )
    channel: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    drawn = ("inverted", "phase", *sorted(given.keys() - channel.keys()))
    channel |= {"seed": seed, "phase_noise": mask, "symbol_rate": baud}
    channel["precoding_db"] = DEFAULT_PRECODING_DB if precoded else None
    grid = None if esn0 is None else options.parse_numbers(esn0, "--esn0")
    jobs = [
        (word_id, Link(at, **channel))
        for word_id in _ids(book, modcod, has_esn0=grid is not None)
        for layout in [data_layout(book, word_id)]
        for at in grid or [_usual_esn0(layout)]
    ]
    rates.check_outputs(csv, plot, code=core.code)
    if mask is None and frequency is None:
        warn_unused(context, "symbol_rate", when="with --phase-noise none")

    with progress_bar("Sending") as show:
        ends = _ends(kind, core, receiving)
        results = []
        for place, (word_id, link) in enumerate(jobs):

            def progress(fraction: float, place: int = place) -> None:
                show((place + fraction) / len(jobs))

            results.append(measure_link(*ends, word_id, link, frames, skip, drawn, progress))
    points = [point for point, _ in results]
    rows = [asdict(point) for point in points]
    noise = "no" if mask is None else mask.lower() if isinstance(mask, str) else "your"
    title = f"Code {book.name}{', precoded' * precoded}, with {noise} phase noise"
    rates.save(rows, csv, plot, lambda: link_figure(title, results))
    if as_json:
        output.show_json({"points": rows})
    else:
        _show(points, book)
    if any(point.wrong for point in points):
        raise Exit(1)


def _ids(book: Codebook, modcod: str | None, has_esn0: bool) -> list[int]:
    if modcod is not None and modcod.strip().lower() != "all":
        return options.parse_ids(modcod, book)
    usable = [one for one in layouts(book) if one.data_symbols and one.points is not None]
    usable = [one for one in usable if has_esn0 or one.word.threshold_db is not None] or usable
    if not usable:
        raise PlhError(f'no word of code {brief(book.name)} has a "constellation"; give each one')
    if modcod is not None:
        return [one.word.id for one in usable if one.kind == "data"]

    def distance(one: Layout) -> tuple[bool, float]:
        near = _SHOWN_NEAR_DB[one.bits_per_symbol or 0]
        return not one.has_pilots, abs((one.word.threshold_db or 0) - near)

    groups = ([one for one in usable if one.bits_per_symbol == bits] for bits in _SHOWN_NEAR_DB)
    return [min(group, key=distance).word.id for group in groups if group] or [usable[0].word.id]


def _usual_esn0(layout: Layout) -> float:
    from plh.carrier.design import traits_of
    from plh.carrier.powers import LEAST_ESN0_DB

    if (threshold := layout.word.threshold_db) is None:
        raise PlhError(f"word {layout.word.id} ({layout.word.name}) has no threshold; give --esn0")
    least = None if layout.has_pilots else LEAST_ESN0_DB.get(traits_of(layout).order)
    return threshold if least is None else max(threshold, least + _ABOVE_LEAST_DB)


def _ends(
    kind: str, core: StandardFrameOptions, receiving: dict[str, Any]
) -> tuple["StreamTransmitter", "StreamReceiver"]:
    if kind == "fixed":
        from plh import FixedReceiver, FixedTransmitter

        return FixedTransmitter(core.arithmetic), FixedReceiver(core.arithmetic, **receiving)
    from plh_sim.simulators.rtl_receiver import RtlReceiver  # Amaranth is slow to import
    from plh_sim.simulators.rtl_transmitter import RtlTransmitter

    output.note("Building both cores, which takes half a minute the first time")
    return RtlTransmitter(core.arithmetic), RtlReceiver(core.arithmetic, **receiving)


def _show(points: Sequence["LinkPoint"], book: Codebook) -> None:
    titles = ["Id", "<ModCod", "Es/N0", "Delivered", "Loss, dB", "Float", "SER", "Ideal", "Header"]
    output.show(output.table(titles, map(_row, points)))
    output.show(
        "Float is the loss of the same method in floating point, and Ideal the symbol error rate "
        "(SER)\nwith the carrier known. Header is its share of the frame."
    )
    for point in points:
        if point.wrong:
            output.show(f"FAILED: {point.wrong} frames of word {point.id} were wrongly turned.")
        if point.unsure or point.missing:
            output.show(
                f"Word {point.id} at {point.esn0_db:g} dB: {point.unsure} frames were marked "
                f"unsure{_cause(point, book)}, and {point.missing} were not found."
            )


def _cause(point: "LinkPoint", book: Codebook) -> str:
    from plh.carrier.design import traits_of
    from plh.carrier.powers import LEAST_ESN0_DB
    from plh_sim.link.measure import data_layout

    traits = traits_of(data_layout(book, point.id))
    if traits.has_pilots or not point.unsure:
        return ""
    if not traits.order:
        return " (this constellation needs pilots)"
    return f" (without pilots it needs {LEAST_ESN0_DB[traits.order]:g} dB, and no precoding)"


def _row(point: "LinkPoint") -> list[object]:
    def text(value: float | None, form: str) -> str | None:
        return None if value is None else format(value, form)

    return [
        point.id,
        point.name,
        f"{point.esn0_db:g}",
        f"{point.delivered}/{point.frames}",
        text(point.loss_db, ".2f"),
        text(point.float_loss_db, ".2f"),
        text(point.symbol_error_rate, "#.3g"),
        text(point.ideal_symbol_error_rate, "#.3g"),
        f"{point.header_overhead:.2%}",
    ]
