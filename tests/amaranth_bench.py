"""Running a component in Amaranth's own simulator."""

from amaranth.sim import Simulator


def simulate(component, bench):
    simulator = Simulator(component)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()


def through(dut, inputs, rows, output, latency):
    """The output for each row of inputs, given one a clock."""
    seen = []

    async def bench(ctx):
        for row in [*rows, *rows[:1] * latency]:
            for port, value in zip(inputs, row, strict=True):
                ctx.set(port, int(value))
            seen.append((await ctx.tick().sample(output))[-1])

    simulate(dut, bench)
    return seen[latency:]
