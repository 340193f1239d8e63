"""The gateware and its Verilog at other word lengths."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from amaranth_bench import simulate, through
from plh import Arithmetic
from plh.bit_true.fixed import decode_in_steps, log_energy, log_power
from plh.bit_true.results import pack_samples, unpack_words
from plh_hdl import CoreConfig, HeaderDecoder, generate_verilog
from plh_hdl.stages.logarithm import LogEnergy, LogPower
from plh_sim.cosim.check import cosimulate
from plh_sim.cosim.vectors import case_maker
from plh_sim.cosim.windows import extreme_windows, noisy_headers
from precisions import arithmetics

METRICS = pytest.mark.parametrize("metric", ["strategy1", "normalised"])
NARROW = [
    "mantissa=3,square=5,log-index=3,log-fraction=3",
    "mantissa=4,square=14,log-index=6,log-fraction=4",
    "mantissa=5,square=7,log-index=5,log-fraction=6",
    "mantissa=6,square=5,log-index=7,log-fraction=12",
]


@st.composite
def configurations(draw, metric):
    arithmetic = draw(arithmetics(metric))
    words = len(arithmetic.code)
    lanes = draw(st.sampled_from([words, "transform"]) | st.integers(1, words))
    target = draw(st.sampled_from(["ice40-hx8k", "ecp5", "xilinx7"]))
    return CoreConfig(arithmetic, lanes=lanes, target=target)


def decode_back_to_back(config, samples):
    dut, words = HeaderDecoder(config), []

    async def bench(ctx):
        async def tick():
            ports = dut.s_axis.tready, dut.m_axis.tvalid, dut.m_axis.tdata
            _, _, ready, valid, word = await ctx.tick().sample(*ports)
            words.extend([word] * valid)
            return ready

        ctx.set(dut.m_axis.tready, 1)
        ctx.set(dut.s_axis.tvalid, 1)
        for (_, place), symbol in np.ndenumerate(pack_samples(config.arithmetic, samples)):
            ctx.set(dut.s_axis.tdata, int(symbol))
            ctx.set(dut.s_axis.tuser, place == 0)
            while not await tick():
                pass
        ctx.set(dut.s_axis.tvalid, 0)
        for _ in range(2 * config.latency):
            await tick()

    simulate(dut, bench)
    return unpack_words(config.arithmetic, words)


@METRICS
def test_the_decoder_equals_the_model_at_random_precisions(metric):
    @settings(max_examples=8, phases=[Phase.generate])
    @given(configurations(metric))
    def check(config):
        arithmetic = config.arithmetic
        noisy = noisy_headers(arithmetic, 8, np.random.default_rng(1))
        samples = np.concatenate([noisy, extreme_windows(arithmetic)])
        expected = decode_in_steps(arithmetic, samples)
        np.testing.assert_array_equal(decode_back_to_back(config, samples), expected)

    check()


@METRICS
def test_the_verilog_equals_the_model_at_random_precisions(metric, icarus):
    @settings(max_examples=2, phases=[Phase.generate])  # shrinking would take many minutes
    @given(configurations(metric))
    def check(config):
        outcome = cosimulate(config, case_maker(config).standard(8)[:3], "icarus")
        assert outcome.mismatches == 0, outcome.first_mismatch

    check()


@pytest.mark.parametrize("precision", NARROW)
def test_narrow_tables_equal_the_model_on_every_input(precision):
    arithmetic = Arithmetic(precision=precision)
    top = 1 << arithmetic.mantissa.bits
    sums = np.array([(re, -im) for re in range(top) for im in range(top)][1:])
    dut = LogPower(arithmetic, arithmetic.mantissa.bits + 1)
    seen = through(dut, [dut.re, dut.im], sums.tolist(), dut.log, dut.latency)
    assert seen == log_power(arithmetic, *sums.T).tolist()

    energies = np.arange(1, 2 << arithmetic.log_index.bits)
    dut = LogEnergy(arithmetic, arithmetic.log_index.bits + 1)
    seen = through(dut, [dut.energy], energies[:, None].tolist(), dut.log, dut.latency)
    assert seen == log_energy(arithmetic, energies).tolist()


@pytest.mark.parametrize(("widths", "blocks"), [("", 3), ("log-index=6", 2), (NARROW[2], 0)])
def test_only_large_tables_take_a_ram_block(widths, blocks):
    verilog = generate_verilog(CoreConfig(Arithmetic(precision=widths)))
    assert verilog.count('rom_style = "block"') == blocks


@pytest.mark.parametrize(("widths", "blocks"), [("", 7), ("square=10", 5)])
def test_a_narrow_input_alone_moves_no_table_into_logic(widths, blocks):
    verilog = generate_verilog(
        CoreConfig("paper", None, 6, 1, metric="normalised", precision=widths)
    )
    assert verilog.count('rom_style = "block"') == blocks
