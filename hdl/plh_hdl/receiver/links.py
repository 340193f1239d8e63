"""What passes between the receiver's parts."""

from amaranth.hdl import Shape, signed
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import Out, Signature

from plh.bit_true.formats import signed_bits
from plh.receiver.limits import (
    COARSE_SHIFT,
    ESN0_STEPS,
    LEVEL_FRACTION_BITS,
    MOST_LEAD,
    TOP_ESN0_DB,
    Purpose,
)
from plh.receiver.parameters import SEARCH_BITS, ReceiverParameters
from plh.receiver.report import COUNT_BITS, tag_fields
from plh.receiver.schedule import BLOCK_BITS
from plh_hdl.stages.id_rom import ID_BITS
from plh_hdl.stages.links import axi_stream, symbol_bits

ESN0 = signed(signed_bits(ESN0_STEPS * TOP_ESN0_DB))


def sample_layout(bits: int) -> StructLayout:
    return StructLayout({"i": signed(bits), "q": signed(bits)})


def _outputs(**members: object) -> Signature:
    return Signature({name: Out(shape) for name, shape in members.items()})


def symbols_link(parameters: ReceiverParameters) -> Signature:
    """The stream as every part sees it. The screens move only on `step`, so gaps change nothing.

    `count` is the symbol's number less the report delay, so at a report's tick it names the block
    in which the frame began. A *position* is a symbol's number plus `TICK_DELAY`, less the same
    delay: just after a block's tick, `count` is the position of that block.
    """
    return _outputs(
        step=1,
        sample=sample_layout(parameters.arithmetic.input_bits),
        search_sample=sample_layout(SEARCH_BITS),
        count=COUNT_BITS,
        tick=1,
    )


def strength_bits(parameters: ReceiverParameters) -> int:
    return signed_bits(len(parameters.frames.sync_word) * int(parameters.cosine_table.max()))


def peak_link(parameters: ReceiverParameters) -> Signature:
    """What the screens found in a block. It holds from the block's tick to the next."""
    hypotheses = range(len(parameters.hypotheses))
    return _outputs(offset=BLOCK_BITS, hypothesis=hypotheses, strength=strength_bits(parameters))


def job_link(parameters: ReceiverParameters) -> Signature:
    """A header to decode. `restart` begins the job, and the rest hold until its verdict."""
    return _outputs(
        restart=1,
        purpose=Purpose,
        position=parameters.schedule.position_bits,
        frequency=parameters.frequency_bits,
        inverted=1,
    )


def measurement_link(parameters: ReceiverParameters) -> Signature:
    """The model's `Measurement`. `energy` is already shifted.

    `net_energy` had the parameters' `energy_excess` taken off first. `energy` and `lead` are a
    clock late.
    """
    part = signed(parameters.judged_bits)
    return _outputs(
        valid=1,
        id=ID_BITS,
        length=range(parameters.code.max_length + 1),
        total_re=part,
        total_im=part,
        head_re=part,
        head_im=part,
        energy=parameters.logged_bits - 1,
        net_energy=parameters.logged_bits - 1,
        lead=range(MOST_LEAD + 1),
        end_position=parameters.schedule.position_bits,
        end_phase=parameters.frequency_bits,
    )


def level_bits(parameters: ReceiverParameters) -> int:
    """The width of the judge's logarithms."""
    return (2 * parameters.logged_bits - 1).bit_length() + LEVEL_FRACTION_BITS


def misfit_shape(parameters: ReceiverParameters) -> Shape:
    """Holds the misfit of any header that passes."""
    return signed(signed_bits(int(parameters.limits.misfits.max())) + COARSE_SHIFT)


def verdict_link(parameters: ReceiverParameters) -> Signature:
    """The model's `Verdict`, and the header that this one announces.

    `misfit` and `esn0` are as a report would give them, and right only if the header passed.
    `rank` rises with the model's quality.
    """
    return _outputs(
        valid=1,
        passed=1,
        vouched=1,
        rank=level_bits(parameters),
        misfit=signed(misfit_shape(parameters).width - COARSE_SHIFT),
        esn0=ESN0,
        next_position=parameters.schedule.position_bits,
        next_frequency=parameters.frequency_bits,
    )


def frame_link(parameters: ReceiverParameters) -> Signature:
    """`checked` pulses when a check ends, and `begin` with it if its frame is to be reported.

    `offset`, its first symbol's place in its block, is read with `begin`. The other members hold
    from the next clock until the payload has left. `end` is the position of the next header.
    """
    return _outputs(
        checked=1,
        begin=1,
        offset=BLOCK_BITS,
        end=parameters.schedule.position_bits,
        frequency=parameters.frequency_bits,
        inverted=1,
    )


def payload_stream(parameters: ReceiverParameters) -> Signature:
    tag_bits = sum(field.bits for field in tag_fields(parameters))
    return axi_stream(symbol_bits(parameters.arithmetic), tuser=tag_bits, tlast=1)
