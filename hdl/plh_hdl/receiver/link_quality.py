"""The link's Es/N0. Each header's effect is worked out ahead, and kept if it is reported."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh.receiver.link_quality import (
    GUARD_BITS,
    HALF_BITS,
    MOST_HEADERS,
    UNCARRIED_SHIFT,
    WIDE_SHIFT,
    link_table,
)
from plh.receiver.parameters import ReceiverParameters
from plh_hdl.receiver.links import ESN0, misfit_shape
from plh_hdl.stages.blocks import add_with_carry, data, delayed, table

_ALLOWANCE = signed(9)


def link_quality_latency(parameters: ReceiverParameters) -> int:
    """From `measure` to `next_esn0`: the change, a clock for each shift, the mean, index, table."""
    return 1 + _most_shifts(parameters) + 3


def _most_shifts(parameters: ReceiverParameters) -> int:
    uncarried = 0 if parameters.frames.are_standard else UNCARRIED_SHIFT
    return MOST_HEADERS.bit_length() - 1 + uncarried


class LinkQuality(wiring.Component):
    """Averages the misfits of the reported frames, and looks up what the mean stands for.

    measure: in, `misfit` is that of a new header. `carried` says how much it weighs, and holds.
    next_esn0: out, the link's Es/N0 with that header, `link_quality_latency` clocks later.
    keep: in, the header is reported.
    forget: in, the link is a new one, so the mean starts again.
    is_known, esn0, allowance: out, as of the last header that was kept.
    """

    def __init__(self, parameters: ReceiverParameters) -> None:
        self._parameters = parameters
        super().__init__(
            {
                "measure": In(1),
                "misfit": In(misfit_shape(parameters)),
                "carried": In(1),
                "next_esn0": Out(ESN0),
                "keep": In(1),
                "forget": In(1),
                "is_known": Out(1),
                "esn0": Out(ESN0),
                "allowance": Out(_ALLOWANCE),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        number = Signal(range(MOST_HEADERS + 1), init=1)  # of the next header
        mean = Signal(signed(len(self.misfit) + GUARD_BITS))
        counts = Const(1) if self._parameters.frames.are_standard else self.carried | ~self.is_known

        # The change has one more low bit, to round by. It halves until the divisor is 1.
        change = data(signed(len(mean) + 2), "change")
        divisor = data(1 + _most_shifts(self._parameters), "divisor")
        with m.If(self.measure):
            m.d.sync += change.eq(((self.misfit << GUARD_BITS) - mean) << 1)
            m.d.sync += divisor.eq(Mux(counts, number, number << UNCARRIED_SHIFT))
        with m.Elif(divisor[1:].any()):
            m.d.sync += [change.eq(change >> 1), divisor.eq(divisor >> 1)]
        next_mean = data(mean.shape(), "next_mean")
        m.d.sync += next_mean.eq(add_with_carry(mean, change[1:].as_signed(), change[0]))

        columns = link_table(self._parameters.limits)
        low = 1 << _ALLOWANCE.width
        entries = columns["esn0"] % (1 << ESN0.width) * low + columns["allowance"] % low
        index = delayed(m, _table_index(next_mean[GUARD_BITS:]), "index")
        entry = table(m, "link_table", entries, 16, index)
        m.d.comb += self.next_esn0.eq(entry[_ALLOWANCE.width :])

        with m.If(self.keep):
            m.d.sync += [mean.eq(next_mean), Cat(self.allowance, self.esn0).eq(entry)]
            m.d.sync += [number.eq(number + (counts & ~number[-1])), self.is_known.eq(1)]
        with m.If(self.forget):
            outlasts = number[1:].any() if self._parameters.frames.are_standard else 0
            m.d.sync += [number.eq(1), self.is_known.eq(outlasts)]
        return m


def _table_index(misfit: Value) -> Value:
    size, negative = Cat(misfit[:-1], Const(0, HALF_BITS + WIDE_SHIFT)), misfit[-1]
    wide = size[WIDE_SHIFT:][:HALF_BITS] | size[WIDE_SHIFT + HALF_BITS :].any().replicate(HALF_BITS)
    return Mux(negative, 0, Mux(size[HALF_BITS:].any(), Cat(wide, 1), size[:HALF_BITS]))
