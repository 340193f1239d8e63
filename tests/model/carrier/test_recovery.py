"""The stage against the data that was sent: what it vouches for, and what it does not."""

import re
from copy import copy

import numpy as np
import pytest

import plh
from carrier_links import APSK16, APSK32, DUMMY, FLUSH, PSK8, QPSK, VLSNR, signal
from plh.codes.layout import layout_of

COMPACT = plh.load_code("compact", pilots=True)
SETTLES = r"-+U{1,3}"


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(
    ("word", "esn0_db"), [(QPSK + 1, 6), (PSK8 + 1, 6), (APSK16 + 1, 9), (APSK32 + 1, 13)]
)
def test_with_pilots_it_settles_within_three_frames(word, esn0_db, seed):
    assert re.fullmatch(SETTLES + r"\.+", signal([word] * 8, esn0_db, seed=seed).fates())


@pytest.mark.parametrize(
    ("word", "esn0_db"), [(QPSK, 2.5), (PSK8, 9.5), (QPSK + 1, -2), (DUMMY, -2)]
)
def test_the_weakest_links_that_are_served(word, esn0_db):
    assert re.fullmatch(r"[-U]+\.{15,}", signal([word] * 25, esn0_db).fates())


def test_each_frame_of_a_mixed_stream_is_served_or_marked():
    served, others = [DUMMY, QPSK, QPSK + 1, PSK8, PSK8 + 1, APSK32 + 1], [APSK16, APSK32, VLSNR]
    ids = [APSK32 + 1] * 4 + np.random.default_rng(1).permutation((served + others) * 3).tolist()
    wanted = "".join("." if word in served else "U" for word in ids[4:])
    assert signal(ids, 13, root=77).fates()[4:] == wanted


@pytest.mark.parametrize(("word", "esn0_db"), [(PSK8, 6.6), (QPSK, -1)])
def test_a_link_too_weak_for_the_loop_is_never_vouched_for(word, esn0_db):
    assert set(signal([word] * 20, esn0_db).fates()) == {"-", "U"}


@pytest.mark.parametrize("error", [-0.00055, 0.00055, 0.0007])
def test_a_whole_turn_in_each_block_is_not_taken_for_a_lock(error):
    """The receiver's own frequency lags a step, so the search sees the carrier this far out."""
    for seed in range(4):
        made = signal([QPSK] * 9, 2.5, seed=seed)
        made.step(1.02, frequency=error)
        assert "W" not in made.fates()


def test_it_keeps_a_weak_terminal_s_frames_on_a_shared_carrier():
    ids = [2, 39, 2, 2, 38, 2, 2, 2, 39, 2, 35, 30, 2, 2, 38, 2]
    assert re.fullmatch(r"[-Uu.]+\.-\.--\.\.-\.", signal(ids, -1, COMPACT).fates())


def test_a_garbled_header_costs_only_its_frame_and_the_end_of_the_one_before():
    made = signal([APSK16 + 1] * 14, 10)
    made.symbols[made.at(7) :][:90] = made.symbols[made.at(6.5) :][:90]
    assert re.fullmatch(SETTLES + r"\.+u-{1,2}\.+", made.fates())


@pytest.mark.parametrize(
    ("word", "esn0_db", "settings"),
    [(PSK8 + 1, 7, {}), (PSK8, 10, {}), (APSK32 + 1, 13, {}), (PSK8 + 1, 9, {"precoding_db": 3})],
)
@pytest.mark.parametrize("place", [6.15, 6.55, 6.93])
@pytest.mark.parametrize(
    "fault",
    [
        lambda made, at: made.step(at, frequency=0.001),
        lambda made, at: made.step(at, frequency=-0.01),
        lambda made, at: made.step(at, turns=0.25),
        lambda made, at: made.lose(at, 3),
    ],
    ids=["small step", "large step", "phase jump", "lost samples"],
)
def test_a_fault_is_marked_and_then_outlived(word, esn0_db, settings, place, fault):
    made = signal([word] * 18, esn0_db, **settings)
    fault(made, place)
    assert re.fullmatch(SETTLES + r"\.+[-uU]+\.+", made.fates())


def test_a_drifting_carrier_is_followed():
    made = signal([APSK32 + 1] * 60, 13)
    made.symbols *= np.exp(1j * np.pi * 1e-9 * np.arange(len(made.symbols)) ** 2)
    assert re.fullmatch(SETTLES + r"\.+", made.fates())


def test_precoded_frames_are_served_only_by_a_receiver_that_expects_them():
    made = signal([26, 39] * 6, 13, COMPACT, precoding_db=3)
    assert re.fullmatch(SETTLES + r"\.+", made.fates())
    plain = plh.FixedReceiver(COMPACT, carrier_recovery=True).receive(made.symbols).symbols
    assert plain["unsure"][plain["last"]].all()


@pytest.mark.parametrize("input_bits", [6, 8, 12])
@pytest.mark.parametrize("level_dbfs", [-20, -9])
def test_pilots_leave_at_a_quarter_of_full_scale(input_bits, level_dbfs):
    made = signal([APSK16 + 1] * 8, 12, level_dbfs=level_dbfs)
    receiver = plh.FixedReceiver("dvbs2x", input_bits=input_bits, carrier_recovery=True)
    symbols = receiver.receive(made.symbols).symbols
    pilots = symbols[symbols["pilot"] & ~symbols["unsure"]]
    mean = np.mean(pilots["i"] + 1j * pilots["q"]) / 2 ** (input_bits - 3)
    assert mean == pytest.approx(np.exp(0.25j * np.pi), abs=0.03)


def test_left_scrambled_it_differs_only_by_the_scrambling():
    made = signal([APSK16 + 1, QPSK] * 3, 12, root=1234)
    frames = zip(made.receive().frames(), made.receive(descramble=False).frames(), strict=True)
    for (report, plain), (_, scrambled) in frames:
        layout = layout_of(made.frames.code, made.frames.code.word(int(report["id"])))
        turned = (plain["i"] + 1j * plain["q"]) * 1j ** layout.turns(np.arange(len(plain)), 1234)
        assert abs(scrambled["i"] + 1j * scrambled["q"] - turned).max() < 1.5
        assert np.array_equal(plain["unsure"], scrambled["unsure"])


@pytest.mark.parametrize("esn0_db", [3, 10, 16, 22])
@pytest.mark.parametrize(("code", "word"), [("dvbs2x", APSK32), (COMPACT, 39)])
def test_the_reported_esn0_is_good_to_half_a_decibel(code, word, esn0_db):
    word = 7 if code is COMPACT and esn0_db < 12 else word
    reported = signal([word] * 32, esn0_db, code, phase_noise=None).receive().esn0_db
    assert reported[-5:].mean() == pytest.approx(esn0_db, abs=0.5)


def test_on_a_precoded_link_it_is_the_headers_mean():
    reported = signal([APSK32 + 1] * 60, 18, precoding_db=3).receive().esn0_db
    assert reported[-5:].mean() == pytest.approx(19.5, abs=0.5)


@pytest.mark.parametrize("settings", [{}, {"precoding_db": 3}])
def test_the_stream_may_be_cut_anywhere_and_the_report_delay_flushes_it(settings):
    made = signal([APSK32 + 1, PSK8, PSK8 + 1, DUMMY] * 2, 12, **settings)
    receiver = plh.FixedReceiver("dvbs2x", carrier_recovery=True, precoded=bool(settings))
    cuts = [0, *(made.at(frame + 0.3) for frame in range(8))]
    *pieces, rest = np.split(made.symbols[: receiver.report_delay - FLUSH], cuts)
    parts = [*map(receiver.receive, pieces), copy(receiver).receive(rest)]
    assert plh.Reception.join(parts) == made.receive()
    assert any(part.overdue for part in parts)
    for report, payload in (frame for part in parts for frame in part.frames()):
        assert (payload["id"] == report["id"]).all()


@pytest.mark.parametrize(
    ("code", "options", "message"),
    [
        ("dvbs2x", {"precoded": True}, "add --carrier-recovery"),
        ("compact", {"carrier_recovery": True, "precoded": True}, "needs pilots"),
        ("dvbs2x", {"carrier_recovery": "no"}, "True or False"),
    ],
)
def test_impossible_options_are_refused(code, options, message):
    with pytest.raises(plh.PlhError, match=message):
        plh.FixedReceiver(code, **options)
