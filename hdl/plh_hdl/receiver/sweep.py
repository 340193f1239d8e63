"""The candidate, and the sweep of its trial frequencies. The model's is in its `controller`."""

import numpy as np
from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh.receiver.parameters import ReceiverParameters
from plh_hdl.stages.blocks import data, rom


class Sweep(wiring.Component):
    """Steps up from the first frequency, then down, until the best trial is two steps inside.

    hypothesis: in, the candidate's. It must hold from two clocks before `rewind` falls.
    rewind: in, go to the first trial.
    advance: in, a trial has ended. `is_best` says how, and `passed` whether any before it passed.
    frequency, inverted: out, for the next trial.
    finished: out, with `advance`, there is no next trial.
    """

    def __init__(self, parameters: ReceiverParameters) -> None:
        self._parameters = parameters
        super().__init__(
            {
                "hypothesis": In(range(len(parameters.hypotheses))),
                "rewind": In(1),
                "advance": In(1),
                "is_best": In(1),
                "passed": In(1),
                "frequency": Out(parameters.frequency_bits),
                "inverted": Out(1),
                "finished": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        parameters = self._parameters
        step, bits = parameters.trial_step, parameters.frequency_bits
        zeros = (step & -step).bit_length() - 1
        fields = {
            "frequency": parameters.first_frequencies % (1 << bits) >> zeros,
            "inverted": np.array(parameters.hypotheses)[:, 1],
        }
        first = rom(m, "hypothesis_rom", fields, self.hypothesis)

        down, beside_best = data(1, "down"), data(1, "beside_best")
        steps = data(range(parameters.trial_reach + 1), "steps")  # stops at the reach
        second_sense = data(1, "second_sense")
        goes_on = Signal()
        m.d.comb += goes_on.eq(self.is_best | beside_best | (steps != parameters.trial_reach))
        ends_sense = ~goes_on & down
        restarts = self.rewind | ends_sense
        with m.If(self.rewind | self.advance):
            with m.If(restarts):
                m.d.sync += [down.eq(0), steps.eq(0), beside_best.eq(0)]
                m.d.sync += second_sense.eq(~self.rewind)
            with m.Elif(goes_on):
                m.d.sync += steps.eq(steps + (steps != parameters.trial_reach))
                m.d.sync += beside_best.eq(self.is_best)
            with m.Else():
                m.d.sync += [down.eq(1), steps.eq(1), beside_best.eq(self.passed)]

        # The frequency follows a clock later, to keep its adder off the decision's path.
        moves, from_first, stays = data(1, "moves"), data(1, "from_first"), data(1, "stays")
        m.d.sync += [
            moves.eq(self.rewind | self.advance),
            from_first.eq(self.rewind | ~goes_on),
            stays.eq(restarts),
        ]
        frequency = data(bits - zeros, "frequency")
        change = Mux(stays, 0, Mux(down, -step >> zeros, step >> zeros))
        with m.If(moves):
            m.d.sync += frequency.eq(Mux(from_first, first["frequency"], frequency) + change)

        m.d.comb += self.frequency.eq(frequency << zeros)
        if parameters.tries_both_senses:
            m.d.comb += [
                self.inverted.eq(second_sense),
                self.finished.eq(ends_sense & second_sense),
            ]
        else:
            m.d.comb += [self.inverted.eq(first["inverted"]), self.finished.eq(ends_sense)]
        return m
