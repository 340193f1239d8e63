import shlex
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated

from rich.table import Table
from typer import Context, Exit, Option

from plh.bit_true.precision import named_widths, spelt
from plh_cli import options, output, rates
from plh_cli.groups import ArithmeticOptions, was_given, with_groups
from plh_cli.progress_bar import progress_bar
from plh_sim.figures import plain_label

if TYPE_CHECKING:
    from plh_sim.precision import Design


@dataclass(frozen=True)
class _Decoder(ArithmeticOptions):
    lanes: options.Lanes = None
    target: options.Target = None

    def verilog_command(self, design: "Design") -> str:
        given = {"--code": self.code, "--alpha": self.alpha, "--metric": self.metric}
        given |= {"--lanes": self.lanes, "--target": self.target}
        given |= {"--input-bits": design.input_bits, "--precision": design.precision}
        words = (str(part) for pair in given.items() if pair[1] is not None for part in pair)
        return shlex.join(["plh", "verilog", *words])


@with_groups
def command(
    context: Context,
    decoder: _Decoder,
    max_loss: Annotated[
        float | None,
        Option(
            metavar="DB",
            help="Search for the smallest design that loses no more than this. The search keeps "
            "any width that --input-bits or --precision gives.",
        ),
    ] = None,
    modcod: rates.Modcods = None,
    level: options.Level = None,
    cer: Annotated[float, Option(help="The CER at which losses are measured.")] = 1e-5,
    trials: Annotated[
        int, Option(help="Trials for each ModCod. A search checks its answer on 8 times as many.")
    ] = 65_536,
    estimate: Annotated[
        bool, Option("--estimate", help="Estimate every size, and synthesise nothing.")
    ] = False,
    seed: options.Seed = 1,
    workers: rates.Workers = None,
    scheduler: rates.Scheduler = None,
    checkpoint: rates.CheckpointFile = None,
    as_json: options.Json = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Show what each word length costs, or find the smallest decoder.

    It narrows one stage at a time, and gives the decoder's size and its loss against float: the
    worst of the ModCods, with a 95% interval. With --max-loss it searches all stages together,
    and exits 1 if no design could be shown to stay within that loss.
    """
    from plh_hdl.gateware.config import CoreConfig  # Amaranth is slow to import
    from plh_hdl.synthesis.targets import find_target
    from plh_sim.precision import Study, loss_figure, narrow_each_stage, smallest_design

    book = decoder.book
    lanes = options.parse_lanes(decoder.lanes, book)
    config = CoreConfig(decoder.arithmetic, lanes=lanes, target=decoder.target)
    modcods = None if modcod is None else options.parse_ids(modcod, book)
    rates.check_outputs(csv, plot, checkpoint, code=decoder.code)
    study = Study(
        config, modcods, level, cer, trials, seed, workers, checkpoint, scheduler, estimate
    )
    if not (study.synthesises or estimate):
        output.note("The synthesis tools are not installed, so every size is an estimate.")
    lengths = {book.word(word_id).length for word_id in study.modcods}
    if modcod is None and len(lengths) < len(set(book.lengths)):
        output.note(f"Only {len(lengths)} of the word lengths are measured; --modcod all has each.")

    with progress_bar("Simulating" + " and synthesising" * study.synthesises) as progress:
        if max_loss is None:
            designs = narrow_each_stage(study, progress)
        else:
            keep = [*map(spelt, named_widths(decoder.widths))]
            keep += ["input"] * was_given(context, "input_bits")
            found = smallest_design(study, max_loss, keep, progress)
            designs = [found] if found else []
    if not designs:
        output.note(
            f"plh: no design could be shown to lose at most {max_loss:g} dB; "
            "raise --max-loss or --trials, or leave more widths to the search"
        )
        raise Exit(1)

    device = find_target(config.target)
    rows = [asdict(one) | {"command": decoder.verilog_command(one)} for one in designs]
    correlator = "the transform" if config.cosets else f"--lanes {config.lanes}"
    subject = f"{config.arithmetic.metric_name}, {correlator}, {device.device}"
    title, cells = f"Code {plain_label(book.name)}, {subject}", f"Size ({device.family.lut_name})"
    rates.save(rows, csv, plot, lambda: loss_figure(designs, title, cells))
    if as_json:
        output.show_json(rows if max_loss is None else rows[0])
        return
    ids = ", ".join(map(str, study.modcods))
    output.show(f"{subject}. Losses are at a CER of {cer:g}, for the worst of ModCods {ids}.\n")
    output.show(_table(designs, "start" if max_loss is None else "all"))
    if not all(one.is_synthesised for one in designs):
        output.show("\n~ marks a size that is estimated, and not synthesised.")
    if max_loss is not None:
        output.show(f"\nBuild it, and set its input to {designs[0].level_dbfs:g} dBFS:")
        output.show(str(rows[0]["command"]))


def _table(designs: Sequence["Design"], first: str) -> Table:
    def row(one: "Design") -> tuple[object, ...]:
        loss, about = "error floor", "" if one.is_synthesised else "~"
        if one.loss_db is not None and one.loss_high_db is not None:
            loss = f"{one.loss_db:+.3f} ±{one.loss_high_db - one.loss_db:.3f}"
        size = f"{about}{one.cells}", f"{about}{one.ram_blocks}"
        return one.stage or first, one.bits, f"{one.level_dbfs:.1f}", loss, one.modcod, *size

    columns = "<Stage", "Bits", "Level dBFS", "Loss dB", "ModCod", "Cells", "RAM"
    return output.table(columns, map(row, designs))
