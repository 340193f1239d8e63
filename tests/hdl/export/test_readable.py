"""Folding and renaming must not change the logic, whatever widths and signs meet."""

import operator
import random
import subprocess

from amaranth.hdl import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from amaranth_bench import through
from plh_hdl.export.netlist import to_modules

BINARY = [getattr(operator, name) for name in ("add", "sub", "and_", "or_", "xor", "eq", "lt")]


def expression(rng, leaves, depth):
    if not depth:
        return rng.choice([*leaves, Const(rng.randrange(-3, 8))])
    a, b, c = (expression(rng, leaves, rng.randrange(depth)) for _ in range(3))
    return rng.choice(
        [
            lambda: rng.choice(BINARY)(a, b),
            lambda: rng.choice(BINARY)(~a, b),
            lambda: Mux(a, b, c),
            lambda: Cat(a, a[-1].replicate(3), ~b),
            lambda: rng.choice([~a, -a, a.any(), a.all(), a == 0, a[-1], a[:2], a.as_signed()]),
        ]
    )()


class Jumble(wiring.Component):
    def __init__(self):
        super().__init__({"x": In(12), "y": Out(6 * 150)})

    def elaborate(self, platform):
        m, rng = Module(), random.Random(1)
        # Two of the names are Verilog's keywords.
        a, b = Signal(signed(4), name="final"), Signal(4, name="first_match")
        m.d.comb += Cat(a, b).eq(self.x)
        leaves, results = [a, b, self.x[8], self.x[9], self.x[8:]], []
        for _ in range(150):
            results.append(result := Signal(rng.choice([1, 4, signed(4), 6])))
            with m.If(expression(rng, leaves, 2).bool()):
                m.d.sync += result.eq(expression(rng, leaves, 4))
            with m.Elif(expression(rng, leaves, 2).bool()):
                m.d.sync += result.eq(expression(rng, [*leaves, result], 3))
        m.d.comb += self.y.eq(Cat(results))
        return m


def test_random_logic_equals_amaranths_own_simulation(icarus, tmp_path):
    inputs = random.Random(2).choices(range(1 << 12), k=200)
    dut = Jumble()
    expected = through(dut, [dut.x], [[x] for x in inputs], dut.y, 1)

    steps = "".join(f'x = {x}; #1 aclk = 1; #1 aclk = 0; $display("%h", y);\n' for x in inputs)
    bench = f"""module bench; reg aclk = 0; reg [11:0] x; wire [899:0] y;
        jumble dut(.aclk(aclk), .aresetn(1'b1), .x(x), .y(y));
        initial begin {steps} end endmodule"""
    (tmp_path / "all.v").write_text(to_modules(Jumble(), "jumble") + bench)
    subprocess.run(["iverilog", "-g2012", "all.v"], cwd=tmp_path, check=True)
    printed = subprocess.run(["vvp", "a.out"], cwd=tmp_path, check=True, capture_output=True).stdout
    assert [int(line, 16) for line in printed.split()] == expected
