"""What passes between the stages. None can stall: the sequencer admits only what has room."""

from amaranth.lib.wiring import In, Out, Signature

from plh.bit_true.arithmetic import Arithmetic
from plh.bit_true.results import whole_bytes
from plh_hdl.stages.blocks import shape_of


def axi_stream(data_bits: int, **sideband: int) -> Signature:
    """An AXI4-Stream as its source sees it."""
    extra = {name: Out(bits) for name, bits in sideband.items()}
    return Signature({"tvalid": Out(1), "tready": In(1), "tdata": Out(data_bits), **extra})


def symbol_bits(arithmetic: Arithmetic) -> int:
    return 2 * whole_bytes(arithmetic.input_bits)


def steps_link(arithmetic: Arithmetic, steps: int) -> Signature:
    """One step of the program. `first` marks step 0, and a `live` step brings a symbol."""
    sample = Out(shape_of(arithmetic.sample))
    flags = {"valid": Out(1), "first": Out(1), "live": Out(1)}
    return Signature({**flags, "number": Out(range(steps)), "i": sample, "q": sample})


def sums_link(arithmetic: Arithmetic) -> Signature:
    """One word's sum, by rising rank. `restart` comes at least a clock before rank 0."""
    part = Out(shape_of(arithmetic.sum))
    return Signature({"valid": Out(1), "restart": Out(1), "re": part, "im": part})


def scores_link(arithmetic: Arithmetic, priority_bits: int) -> Signature:
    """One word's metric, by rising rank. An abandoned window never reaches `last`."""
    flags = {"valid": Out(1), "first": Out(1), "last": Out(1)}
    metric = Out(shape_of(arithmetic.metric))
    return Signature({**flags, "metric": metric, "priority": Out(max(1, priority_bits))})
