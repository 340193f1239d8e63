"""Whether the tracked carrier is still kept, and whether a candidate is on it.

The model's is in its `controller`.
"""

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh.receiver.limits import LOOP_SHIFTS, Purpose
from plh.receiver.parameters import PATIENCE, ReceiverParameters
from plh_hdl.stages.blocks import delayed


class KeptCarrier(wiring.Component):
    """Counts the checks that fail in a row, and sets an expected header against the tracked one.

    checked, passed, adopted: in, a check has ended, it has passed, an expected header is tracked.
    is_kept: out, the count has not run out.
    tracked, expected, same_sense: in, the two frequencies, and whether the senses agree.
    is_same: out, two clocks later, the expected header is on the kept carrier.
    blended: out, with it, the tracked frequency moved toward the expected one.
    """

    def __init__(self, parameters: ReceiverParameters) -> None:
        self._parameters = parameters
        bits = parameters.frequency_bits
        super().__init__(
            {
                "checked": In(1),
                "passed": In(1),
                "adopted": In(1),
                "is_kept": Out(1),
                "tracked": In(bits),
                "expected": In(bits),
                "same_sense": In(1),
                "is_same": Out(1),
                "blended": Out(bits),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        parameters = self._parameters
        assert PATIENCE.bit_count() == 1, "the count's top bit says that it has run out"
        failures = Signal(range(PATIENCE + 1), init=PATIENCE)
        m.d.comb += self.is_kept.eq(~failures[-1])
        with m.If(self.passed | self.adopted):
            m.d.sync += failures.eq(0)
        with m.Elif(self.checked & self.is_kept):
            m.d.sync += failures.eq(failures + 1)

        step = delayed(m, (self.expected - self.tracked)[: len(self.tracked)].as_signed(), "step")
        far = step[parameters.near_bits :]
        is_near = delayed(m, (far.all() | ~far.any()) & self.same_sense & self.is_kept, "is_near")
        blended = (self.tracked + (step >> LOOP_SHIFTS[Purpose.RESUME]))[: len(step)]
        m.d.comb += self.blended.eq(delayed(m, blended, "blended_frequency"))
        if not parameters.frames.are_standard:
            m.d.comb += self.is_same.eq(is_near)
        return m
