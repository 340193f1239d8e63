"""The processor's instructions in plain Python, to check the compiler apart from the gateware."""

from plh.carrier.words import scale, times, wrap
from plh_hdl.carrier.compiler import DONE, WAITING
from plh_hdl.carrier.program import ADDRESS_BITS, LONG_SHIFT, Op

RESULTS = {
    Op.LOAD: lambda _, operand: operand,
    Op.ADD: lambda held, operand: held + operand,
    Op.SUBTRACT: lambda held, operand: held - operand,
    Op.AND: lambda held, operand: held & operand,
    Op.TIMES: times,
    Op.SCALE: scale,
    Op.HALVE: lambda held, _: held >> 1,
    Op.SHIFT: lambda held, _: held >> LONG_SHIFT,
    Op.CLEAR_IF_NEGATIVE: lambda held, _: max(held, 0),
    Op.CLEAR_UNLESS_NEGATIVE: lambda held, _: min(held, 0),
}
JUMPS = {
    Op.JUMP: lambda _: True,
    Op.JUMP_IF_NEGATIVE: lambda held: held < 0,
    Op.JUMP_UNLESS_NEGATIVE: lambda held: held >= 0,
    Op.JUMP_IF_ZERO: lambda held: held == 0,
    Op.JUMP_UNLESS_ZERO: lambda held: held != 0,
}


class Emulator:
    def __init__(self, program):
        self.program, self.words = program, program.words()
        self.data = [wrap(word) for word in program.data]
        self.counter = self.held = 0

    def take(self, event):
        """Gives each (port, value) that is written, and the clocks that it took."""
        written, clocks = [], 0
        while True:
            op, address = divmod(self.words[self.counter], 1 << ADDRESS_BITS)
            self.counter += 1
            clocks += 1
            if op in RESULTS:
                self.held = wrap(RESULTS[op](self.held, self.data[address]))
            elif op in JUMPS and JUMPS[op](self.held):
                self.counter, clocks = address, clocks + 3
            elif op == Op.LOOK_UP:
                assert self.held >= 0
                self.held = self.data[self.held]
            elif op == Op.STORE:
                self.data[address] = self.held
            elif op == Op.INPUT:
                name = self.program.inputs[address]
                self.held = 1 if name == WAITING else getattr(event, name)
            elif op == Op.OUTPUT:
                if self.program.outputs[address] == DONE:
                    return written, clocks
                written.append((self.program.outputs[address], self.held))


class Recorder:
    """Stands in for `Corrections`, and notes what the model writes as the emulator does."""

    def __init__(self):
        vars(self)["written"] = []

    def __setattr__(self, name, value):
        self.written.append((name, value))

    def add(self, phase, slope):
        self.phase, self.slope = phase, slope

    def release(self, unsure, pieces):
        self.unsure, self.pieces = unsure, pieces
