"""The Amaranth components against the model, in Amaranth's own simulator."""

import random

import numpy as np
import pytest
from amaranth.back import rtlil
from hypothesis import given, settings
from hypothesis import strategies as st

from amaranth_bench import simulate
from plh import Arithmetic, FixedDecoder, PlhError, load_code
from plh_hdl import CoreConfig, Deframer, HeaderDecoder, HeaderEncoder
from plh_hdl.stages.scorer import Scorer, scorer_latency
from plh_sim.cosim.vectors import case_maker
from plh_sim.cosim.windows import extreme_windows, noisy_headers, tied_windows
from small_codes import bpsk_code, code_of, codebooks, coset_codebooks, full_banks

METRICS = st.sampled_from(["strategy1", "normalised"])


def play(config, beats, seed):
    """The beats that come out, under random gaps and back-pressure."""
    dut, rng, received = config.component(config), random.Random(seed), []
    offering, taking = rng.choice([0.5, 1]), rng.choice([0.1, 0.7, 1])
    inputs, outputs = (
        [getattr(getattr(dut, side.name), signal) for signal in side.parts]
        for side in config.streams
    )

    async def bench(ctx):
        sent, offered, quiet = 0, False, 0
        while quiet < 2 * (config.latency + config.clocks_per_header):
            if not offered and sent < len(beats) and rng.random() < offering:
                offered = True
                for signal, value in zip(inputs, beats[sent], strict=True):
                    ctx.set(signal, value)
            ctx.set(dut.s_axis.tvalid, offered)
            ctx.set(dut.m_axis.tready, taken := rng.random() < taking)
            _, _, ready, valid, *beat = await ctx.tick().sample(
                dut.s_axis.tready, dut.m_axis.tvalid, *outputs
            )
            quiet = 0 if valid or (offered and ready) else quiet + 1
            if offered and ready:
                sent, offered = sent + 1, False
            if valid and taken:
                received.append(tuple(beat))

    simulate(dut, bench)
    return received


@st.composite
def configurations(draw, core):
    code = draw(codebooks())
    alpha = draw(st.sampled_from([0, 0.5, 2]) | st.floats(0, 2))
    lanes = draw(st.sampled_from([len(code), "transform"]) | st.integers(1, len(code)))
    return CoreConfig(code, alpha, draw(st.integers(3, 16)), lanes, None, core, draw(METRICS))


def hard_stream(config, seed):
    arithmetic, rng = config.arithmetic, np.random.default_rng(seed)
    corners = rng.permutation(extreme_windows(arithmetic))[:3]
    noisy = noisy_headers(arithmetic, len(config.code), rng)
    windows = np.concatenate([noisy, tied_windows(arithmetic, 3, rng), corners])
    cases = case_maker(config, seed)
    return cases.stream("all", [*((w, True) for w in windows), *cases.ragged()[:16]])


@settings(max_examples=30)
@given(configurations("decoder"), st.integers(0, 99))
def test_the_decoder_equals_the_model_on_random_codes(config, seed):
    case = hard_stream(config, seed)
    assert play(config, case.scenario.beats, seed) == case.expected


@pytest.mark.parametrize("target", ["ecp5", "xilinx7"])
@settings(max_examples=10)
@given(codebooks() | coset_codebooks() | full_banks(), st.data())
def test_each_familys_lanes_equal_the_model(target, code, data):
    lanes = data.draw(st.just(len(code)) | st.integers(min(4, len(code)), len(code)))
    bits, seed = data.draw(st.integers(3, 16)), data.draw(st.integers(0, 99))
    config = CoreConfig(code, None, bits, lanes, target=target)
    case = hard_stream(config, seed)
    assert play(config, case.scenario.beats, seed) == case.expected


@pytest.mark.parametrize("target", ["ecp5", "xilinx7"])
def test_each_familys_lanes_take_windows_back_to_back(target):
    bits = ["".join(map(str, row)) for row in np.random.default_rng(2).integers(0, 2, (5, 24))]
    config = CoreConfig(bpsk_code(*(word[:20] for word in bits[:4]), bits[4]), target=target)
    assert config.program.seamless and config.program.packing.bank_lanes == (4, 1)
    case = hard_stream(config, 1)
    assert play(config, case.scenario.beats, 1) == case.expected


@pytest.mark.parametrize(
    ("component", "core"),
    [(HeaderDecoder, "decoder"), (HeaderEncoder, "encoder"), (Deframer, "deframer")],
)
def test_a_component_takes_a_code_by_name(component, core):
    by_name, by_config = component("paper"), component(CoreConfig("paper", core=core))
    assert rtlil.convert(by_name, emit_src=False) == rtlil.convert(by_config, emit_src=False)


@settings(max_examples=20)
@given(coset_codebooks(), st.integers(3, 16), METRICS, st.integers(0, 99))
def test_the_transform_equals_the_model_on_cosets_and_near_misses(code, bits, metric, seed):
    config = CoreConfig(code, None, bits, "transform", metric=metric)
    case = hard_stream(config, seed)
    assert play(config, case.scenario.beats, seed) == case.expected


@settings(max_examples=15)
@given(configurations("deframer"), st.integers(0, 99))
def test_the_deframer_equals_the_model_on_random_codes(config, seed):
    case = hard_stream(config, seed)
    assert play(config, case.scenario.beats, seed) == case.expected


@settings(max_examples=30)
@given(configurations("encoder"), st.integers(0, 99))
def test_the_encoder_equals_the_model_on_random_codes(config, seed):
    ids = config.code.ids.tolist()
    strays = [word_id ^ 1 << (seed + place) % 16 for place, word_id in enumerate(ids)]
    case = case_maker(config).words("all", random.Random(seed).sample(ids + strays, 2 * len(ids)))
    assert play(config, case.scenario.beats, seed) == case.expected


def test_the_scorer_equals_the_model_on_every_entry_of_its_tables():
    code = code_of("0123", "01")
    arithmetic = Arithmetic(code, 0)

    def model(sums):
        return FixedDecoder(code, 0).metrics(np.repeat(sums.T[:, None], 2, 1).astype("f4"))[0]

    small = [(re, im) for re in range(-9, 10) for im in range(-9, 10)]
    squares = [(-128, im) for im in range(256)]
    grid = np.array([(re, im) for re in range(128, 256) for im in range(256)])
    logs = grid[np.unique(model(grid) % 512, return_index=True)[1]]
    sums = np.array([*small, *squares, *np.fliplr(squares), *logs, (512, -512)])
    dut, seen = Scorer(arithmetic, [0, 1], np.zeros(2, int)), []
    latency = scorer_latency(arithmetic)

    async def bench(ctx):
        for re, im in [*sums.tolist(), *[(0, 0)] * latency]:
            ctx.set(dut.sums.re, re)
            ctx.set(dut.sums.im, im)
            seen.append((await ctx.tick().sample(dut.scores.metric))[-1])

    simulate(dut, bench)
    expected = model(sums)
    assert seen[latency:] == expected.tolist()
    assert set(expected % 512) >= set(arithmetic.log_table), "some entry was never read"


def test_the_stated_timing_of_the_built_in_codes():
    paper, standard = CoreConfig("paper"), CoreConfig("dvbs2x")
    assert (paper.lanes, paper.clocks_per_header) == (39, 64)
    assert paper.latency <= 24
    assert CoreConfig("paper", lanes=1).clocks_per_header <= 1300
    assert standard.latency <= 285
    assert CoreConfig("dvbs2x", lanes=3).latency == 3032


def test_shared_prefixes_and_negated_words_are_found_in_any_codebook():
    assert CoreConfig("dvbs2x", lanes=256).accumulators == 128
    assert CoreConfig("dvbs2x").program.packing.prefix == 26
    renamed = code_of(*(word.phases[::-1][:64].rjust(80, "1") for word in load_code("dvbs2").words))
    assert CoreConfig(renamed, lanes=2).program.packing.prefix == 16


def test_a_deframer_refuses_frames_shorter_than_its_window():
    with pytest.raises(PlhError, match="word 2's frame has 5 symbols"):
        CoreConfig(code_of("01230321", "0022", payloads=[0, 1]), core="deframer")
