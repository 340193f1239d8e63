"""The generated Verilog under cocotb."""

from dataclasses import replace

import numpy as np
import pytest

from plh import Arithmetic, load_code, quantise
from plh.bit_true.results import pack_samples
from plh_hdl import CoreConfig, generate_verilog
from plh_hdl.synthesis import ice40_netlist
from plh_sim.cosim.check import cosimulate
from plh_sim.cosim.scenario import Scenario
from plh_sim.cosim.simulators import simulate
from plh_sim.cosim.vectors import case_maker
from plh_sim.cosim.windows import noisy_headers, random_samples
from small_codes import MIXED, SEAMLESS, TWINS


def assert_clean(report, config):
    assert (report.mismatches, report.first_mismatch) == (0, None)
    assert report.latency == config.latency
    assert report.headers >= len(config.code)


@pytest.mark.parametrize(
    ("code", "bits", "lanes", "core"),
    [
        ("paper", 8, None, "decoder"),
        ("paper", 3, 1, "decoder"),
        ("short", 16, 7, "decoder"),
        ("dvbs2", 6, 128, "decoder"),
        ("vlsnr", 8, None, "decoder"),
        ("paper", 8, None, "deframer"),
        ("dvbs2x", 12, None, "encoder"),
    ],
)
def test_built_in_codes_on_verilator(code, bits, lanes, core):
    config = CoreConfig(code, None, bits, lanes, core=core)
    report = cosimulate(config)
    assert_clean(report, config)
    if core == "decoder":
        assert report.float_checked + report.inside_bound == report.headers
        assert report.float_checked > report.inside_bound > 0


@pytest.mark.parametrize(
    ("code", "bits", "core"),
    [("paper", 8, "decoder"), ("dvbs2", 11, "decoder"), (MIXED, 5, "deframer")],
)
def test_the_normalised_metric_on_verilator(code, bits, core):
    config = CoreConfig(code, None, bits, core=core, metric="normalised")
    report = cosimulate(config)
    assert_clean(report, config)
    assert core == "deframer" or report.float_checked > report.inside_bound > 0


@pytest.mark.parametrize("simulator", ["icarus", "icarus-2012"])
@pytest.mark.parametrize(
    ("code", "lanes", "core"),
    [
        (SEAMLESS, 2, "decoder"),
        (TWINS, 1, "decoder"),
        (MIXED, 5, "encoder"),
        (MIXED, 5, "deframer"),
    ],
    ids=["seamless", "replay", "encoder", "deframer"],
)
def test_no_output_is_x_on_icarus(icarus, simulator, code, lanes, core):
    metric = "normalised" if simulator == "icarus" else "strategy1"
    config = CoreConfig(code, 1, 5, lanes, core=core, metric=metric)
    assert_clean(cosimulate(config, simulator=simulator), config)


def test_the_paper_core_on_icarus(icarus):
    config = CoreConfig("paper")
    cases = [
        case for case in case_maker(config).standard(39) if "pressure" not in case.scenario.name
    ]
    assert_clean(cosimulate(config, cases, "icarus-2012"), config)


@pytest.mark.parametrize(
    ("code", "lanes"),
    [("paper", 39), ("paper", 1), ("dvbs2x", None)],
    ids=["code in logic", "code in block RAM", "transform"],
)
def test_the_ice40_netlist_equals_the_model(code, lanes):
    config = CoreConfig(code, lanes=lanes)
    netlist = ice40_netlist(generate_verilog(config), config.name)
    assert "SB_CARRY" in netlist.split("`define")[0]
    assert_clean(cosimulate(config, verilog=netlist), config)


def test_dvbs2x_never_stalls_a_stream_of_the_shortest_frames():
    config, rng = CoreConfig("dvbs2x"), np.random.default_rng(1)
    headers = noisy_headers(config.arithmetic, 6, rng)
    payload = random_samples(config.arithmetic, 3330 - 90, rng), False
    case = case_maker(config).stream("frames", [p for h in headers for p in ((h, True), payload)])
    report = cosimulate(config, [replace(case, flows=True)])
    assert (report.headers, report.mismatches) == (6, 0)


def test_a_stall_at_the_stated_rate_would_be_seen():
    config = CoreConfig("dvbs2x")
    headers = noisy_headers(config.arithmetic, 2, np.random.default_rng(1))
    case = case_maker(config).stream("too close", [(header, True) for header in headers])
    assert "stalled" in cosimulate(config, [replace(case, flows=True)]).first_mismatch


@pytest.mark.parametrize("name", ["paper", "short"])
def test_loop_back_returns_exactly_the_payloads(name):
    """Encoder, noisy channel, deframer. No model takes part: the answer is what was sent."""
    rng = np.random.default_rng(5)
    book = load_code(name)
    words = [replace(word, payload_symbols=70 + 3 * word.id) for word in book.words]
    code = replace(book, words=words)
    sent = [words[place] for place in rng.permutation(len(words))]

    def through(core, beats, outputs):
        config = CoreConfig(code, core=core)
        scenario = Scenario("loop-back", beats, outputs, 2000, gaps=True, stalls=60)
        [seen] = simulate(generate_verilog(config), config.name, [scenario], "verilator")
        assert not seen.violations
        return seen.beats

    encoded = through("encoder", [(word.id,) for word in sent], sum(w.length for w in sent))
    symbols = np.array([beat[0] for beat in encoded], "<u2").view("i1").reshape(-1, 2) @ [1, 1j]
    headers = np.split(symbols / 128, np.flatnonzero([beat[1] for beat in encoded])[1:])

    beats, expected = [], []
    for word, header in zip(sent, headers, strict=True):
        amplitude, phase = abs(header[0]), rng.uniform(-np.pi, np.pi)
        payload = amplitude * rng.choice(word.points, word.payload_symbols)
        frame = np.concatenate([header, payload, np.full(len(code.preamble), amplitude)])
        sigma = amplitude * 10 ** (-(word.threshold_db + 1) / 20) / np.sqrt(2)
        frame = frame * np.exp(1j * phase) + rng.normal(0, sigma, (len(frame), 2)) @ [1, 1j]
        parts = np.clip(np.rint(128 * frame.view(float)), -128, 127).astype(int).reshape(-1, 2)
        data = pack_samples(Arithmetic(code), parts).tolist()
        beats += [(value, int(place == 0)) for place, value in enumerate(data)]
        last = word.payload_symbols - 1
        inner = data[word.length :][: last + 1]
        expected += [(value, word.id, place == last) for place, value in enumerate(inner)]

    received = through("deframer", beats, len(expected))
    assert [(data, tag & 0xFFFF, last) for data, tag, last in received] == expected


@pytest.mark.filterwarnings("ignore:.*is a prefix")
def test_the_deframer_recovers_at_the_mark_after_a_wrong_decision():
    words = [replace(word, payload_symbols=9 * place + 8) for place, word in enumerate(MIXED.words)]
    config = CoreConfig(replace(MIXED, words=words), core="deframer")
    windows = quantise(config.arithmetic, 0.5 * config.code.symbols)
    filler = np.full((8, 2), 5, np.int16), False
    # The second frame's header names a longer frame than the one that follows it.
    pieces = [piece for word in (0, 1, 0) for piece in ((windows[word], True), filler)]
    case = case_maker(config).stream("wrong", pieces)
    [seen] = simulate(generate_verilog(config), config.name, [case.scenario], "verilator")
    whole = [(7, 0)] * 7 + [(7, 1)]
    assert [(tag & 0xFFFF, last) for _, tag, last in seen.beats] == whole + [(300, 0)] * 8 + whole
