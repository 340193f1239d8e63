"""The receiver's model, against what was sent."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

from plh import FixedReceiver, FloatDecoder, PlhError, PlhWarning, Reception, load_code
from plh.bit_true.arithmetic import Arithmetic
from plh.codes.phases import QUARTER_TURNS, digits
from plh.codes.standard import pls_values
from receiver_codes import BRISK, HURRIED, ONE_AXIS, REAL, ROOMY, framed_code, signal

DUMMY, VLSNR = 0, 129


def shortest_words(receiver, count):
    frames = receiver.parameters.frames
    lengths = np.where(frames.has_length, frames.header_lengths + frames.payload_lengths, 1 << 30)
    return np.resize(receiver.code.ids[np.argsort(lengths, kind="stable")[:count]], count).tolist()


def found(reception):
    return list(zip(reception.reports["start"].tolist(), reception.reports["id"], strict=True))


@pytest.mark.parametrize("inverted", [False, True], ids=["normal", "inverted"])
@pytest.mark.parametrize(
    ("code", "frequency", "level"),
    [
        ("dvbs2x", 0.049, -26),
        ("dvbs2x", -1 / 64, -8),
        ("dvbs2", 1 / 64, -15),
        ("paper", -0.05, -20),
        ("short", 0.03, -12),
        ("compact", -0.02, -22),
        (HURRIED, 0.02, -15),
        (BRISK, -0.04, -15),
        (ROOMY, 0.01, -15),
        (ONE_AXIS, -0.03, -15),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_every_frame_after_the_first_is_reported(code, frequency, level, inverted):
    receiver = FixedReceiver(code)
    ids = shortest_words(receiver, 6)
    link = {"esn0_db": 14, "frequency": frequency, "level_dbfs": level, "inverted": inverted}
    samples, starts = signal(receiver.parameters, ids, phase=77, **link)
    reception = receiver.receive_samples(samples)
    assert found(reception) == list(zip(starts, ids, strict=True))[1:]
    assert reception.reports["inverted"].tolist() == [inverted] * 5
    assert reception.frequencies[-1] == pytest.approx(frequency, abs=0.001)
    assert not receiver.locked  # the silence at the end holds no header
    for report, payload in reception.frames():
        word = receiver.code.word(report["id"])
        assert (report["length"], len(payload)) == (word.length, word.payload_symbols)
        assert set(payload["id"]) == {word.id}
        assert np.flatnonzero(payload["last"]).tolist() == [len(payload) - 1]


def test_a_code_that_hides_inversion_is_reported_as_not_inverted():
    receiver = FixedReceiver(REAL)
    samples, starts = signal(receiver.parameters, [1, 2, 1], frequency=0.02, inverted=True)
    reception = receiver.receive_samples(samples)
    assert found(reception) == [(starts[1], 2), (starts[2], 1)]
    assert not reception.reports["inverted"].any()


@pytest.mark.parametrize("frequency", [-0.2, -0.13, 0.07, 0.199])
def test_the_widest_range(frequency):
    receiver = FixedReceiver("dvbs2x", max_offset=0.2)
    ids = shortest_words(receiver, 4)
    samples, starts = signal(receiver.parameters, ids, esn0_db=8, frequency=frequency)
    reception = receiver.receive_samples(samples)
    assert found(reception) == list(zip(starts, ids, strict=True))[1:]
    assert reception.frequencies[-1] == pytest.approx(frequency, abs=0.001)


def test_a_reserved_value_ends_the_lock_and_the_next_two_headers_restore_it():
    receiver = FixedReceiver("dvbs2x")
    reserved = next(value.value for value in pls_values() if value.frame_symbols is None)
    ids = [DUMMY, VLSNR, reserved, DUMMY, DUMMY]
    samples, starts = signal(receiver.parameters, ids, esn0_db=10, frequency=0.02)
    assert found(receiver.receive_samples(samples)) == [(starts[1], VLSNR), (starts[4], DUMMY)]


def test_a_long_silence_after_a_reserved_value_is_waited_out():
    """Its header announces a start that has passed, which falls due when the count wraps."""
    receiver = FixedReceiver("dvbs2x")
    samples, starts = signal(receiver.parameters, [DUMMY, DUMMY, 116], esn0_db=10)
    samples[starts[2] :][:26] = 0  # or the search would take it up, and announce another start
    silence = np.zeros((70_000, 2), np.int16)
    blocks = np.array_split(np.concatenate([samples, silence, samples]), 20)
    reception = Reception.join(map(receiver.receive_samples, blocks))
    assert found(reception) == [(starts[1] + n, DUMMY) for n in (0, len(samples) + len(silence))]


def test_a_header_that_is_too_weak_to_report_costs_one_frame():
    receiver, ids = FixedReceiver("dvbs2x"), [DUMMY, 22, 54, 22, DUMMY]
    samples, starts = signal(receiver.parameters, ids, esn0_db=20, frequency=0.02)
    samples[starts[2] :][:26] //= 6  # so weak an SOF fails the header, but it decodes rightly
    assert [start for start, _ in found(receiver.receive_samples(samples))] == [
        starts[frame] for frame in (1, 3, 4)
    ]


@pytest.mark.parametrize("harm", ["1 lost", "700 lost", "1 repeated", "fade", "retuned"])
def test_it_locks_again_as_soon_as_from_a_cold_start(harm):
    receiver, ids = FixedReceiver("dvbs2x"), [22] * 8
    samples, starts = signal(receiver.parameters, ids, esn0_db=6, frequency=0.03)
    cut = starts[3] + 2000
    retuned, _ = signal(receiver.parameters, ids, esn0_db=6, frequency=-0.04, inverted=True)
    rest = {
        "1 lost": samples[cut + 1 :],
        "700 lost": samples[cut + 700 :],
        "1 repeated": samples[cut - 1 :],
        "fade": np.concatenate([0 * samples[cut : starts[4] + 500], samples[starts[4] + 500 :]]),
        "retuned": retuned[cut:],
    }[harm]
    cold = [start + cut for start, _ in found(receiver.receive_samples(rest))]
    receiver.reset()
    warm = found(receiver.receive_samples(np.concatenate([samples[:cut], rest])))
    assert len(cold) >= 2
    assert [start for start, _ in warm] == starts[1:4] + cold


def test_the_header_sum_and_the_fit_are_those_of_the_float_decoder():
    receiver = FixedReceiver("dvbs2x")
    ids = shortest_words(receiver, 40)
    samples, _ = signal(receiver.parameters, ids, esn0_db=3, phase=40, frequency=0.013)
    reception = receiver.receive_samples(samples)
    assert len(reception.reports) >= 37
    # Each header is turned back by the frequency that was reported with the frame before it.
    rows = zip(reception.reports[1:], reception.frequencies, reception.fits[1:], strict=False)
    for report, frequency, fit in rows:
        window = samples[report["start"] :][:90] @ (1, 1j)
        window = window * np.exp(-2j * np.pi * frequency * np.arange(90))
        assert FloatDecoder("dvbs2x").decode(window).id == report["id"]
        total = np.vdot(QUARTER_TURNS[digits(receiver.code.word(report["id"]).phases)], window)
        assert complex(report["sum_re"], report["sum_im"]) == pytest.approx(1.02 * total, rel=0.04)
        assert fit == pytest.approx(abs(total) ** 2 / 90 / np.sum(abs(window) ** 2), rel=0.06)
    assert reception.fits.mean() == pytest.approx(1 / (1 + 10**-0.3), rel=0.04)


@pytest.mark.parametrize("code", ["dvbs2x", HURRIED, BRISK], ids=["dvbs2x", "hurried", "brisk"])
def test_how_the_stream_is_cut_changes_nothing(code):
    receiver, rng = FixedReceiver(code), np.random.default_rng(3)
    samples, _ = signal(receiver.parameters, shortest_words(receiver, 6), esn0_db=5, frequency=0.02)
    whole = receiver.receive_samples(samples)
    assert len(whole.reports) >= 3
    receiver.reset()
    cuts = np.cumsum(rng.choice([0, 1, 2, 31, 32, 33, 200], len(samples) // 43))
    assert Reception.join(map(receiver.receive_samples, np.split(samples, cuts))) == whole


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        (framed_code(0, 15, [30, 30, 30, 30], [900] * 4), "open with 15 common symbols"),
        (framed_code(20, 0, [30, 30], [900, None]), 'word 2 of code .* no "payload_symbols"'),
        (framed_code(20, 0, [30, 30], [900, 60]), "a frame of 110 symbols"),
        (framed_code(20, 0, [30, 30], [900, 1 << 20]), "follows 1048576 at most"),
        (replace(load_code("paper"), preamble=""), "common symbols"),
        ("vlsnr", "payload_symbols|common symbols"),
    ],
    ids=["few common", "no length", "short frame", "long frame", "no preamble", "vlsnr"],
)
def test_a_code_that_cannot_be_followed_is_refused_with_the_reason(code, reason):
    with pytest.raises(PlhError, match=reason):
        FixedReceiver(code)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda _: FixedReceiver(max_offset=0.21), "largest offset"),
        (lambda receiver: receiver.receive(np.zeros(9)), "row of complex"),
        (lambda receiver: receiver.receive(np.zeros((9, 2), complex)), "row of complex"),
        (lambda receiver: receiver.receive([complex("nan")]), "NaN"),
        (lambda receiver: receiver.receive_samples(np.zeros((9, 2))), "give integers"),
        (lambda receiver: receiver.receive_samples([[128, 0]]), "127"),
        (lambda receiver: receiver.receive([0.1j], root=1 << 18), "scrambling root"),
        (lambda receiver: receiver.receive([0.1j], 5), "True or False"),
        (lambda receiver: receiver.receive([0.1j], "no"), "True or False"),
        (lambda receiver: receiver.receive([[0.1j], [0.1j, 0]]), "unequal lengths"),
        (lambda receiver: receiver.receive_samples([[1], [1, 0]]), "unequal lengths"),
        (lambda receiver: Reception.join(receiver.receive([])), "list of receptions"),
        (lambda receiver: Reception.join([receiver.receive([]).reports]), "a part"),
    ],
)
def test_bad_input_is_refused(call, reason):
    with pytest.raises(PlhError, match=reason):
        call(FixedReceiver())


@pytest.mark.parametrize("amplitude", [1e-4, 900])
@pytest.mark.parametrize("piece", [10, 1000])
def test_a_level_far_out_of_range_is_warned_of(amplitude, piece):
    receiver = FixedReceiver()
    with pytest.warns(PlhWarning, match="dBFS, " + ("saturate" if amplitude > 1 else "are too")):
        for _ in range(1000 // piece):
            receiver.receive(np.full(piece, amplitude + 0j))


def test_qpsk_of_unit_power_is_warned_of():
    with pytest.warns(PlhWarning, match="-3 dBFS, saturate"):
        FixedReceiver().receive(np.exp(0.25j * np.pi) * QUARTER_TURNS[np.arange(1000) % 4])


@pytest.mark.parametrize("pattern", ["0", "02", "0123", "0231102"])
def test_common_symbols_that_repeat_are_warned_of(pattern):
    with pytest.warns(PlhWarning, match="repeat after"):
        FixedReceiver(replace(load_code("paper"), preamble=(pattern * 26)[:26]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("code", ["dvbs2x", HURRIED, BRISK, ROOMY, REAL], ids=lambda _: "")
def test_other_common_symbols_are_not(code):
    FixedReceiver(code, max_offset=0.2)


def test_an_empty_list_gives_an_empty_reception():
    receiver = FixedReceiver()
    assert receiver.receive([]) == receiver.receive_samples([]) == Reception.join([])


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))]
)
def test_a_copy_goes_on_by_itself(duplicate):
    receiver = FixedReceiver(BRISK)
    samples, _ = signal(receiver.parameters, [0, 9, 300, 9, 0], esn0_db=14)
    whole = FixedReceiver(BRISK).receive_samples(samples)
    first = receiver.receive_samples(samples[:1500])
    for each in (duplicate(receiver), receiver):
        assert Reception.join([first, each.receive_samples(samples[1500:])]) == whole


@pytest.mark.parametrize(("preamble", "length"), [(20, 160), (16, 100), (26, 256), (26, 1000)])
def test_a_long_header_locks_at_every_offset_even_with_short_frames(preamble, length):
    receiver = FixedReceiver(framed_code(preamble, 0, [length] * 2, [1500, 1600], seed=preamble))
    for frequency in np.linspace(-0.05, 0.05, 23):
        receiver.reset()
        samples, starts = signal(receiver.parameters, [1, 2, 2, 1], esn0_db=14, frequency=frequency)
        assert found(receiver.receive_samples(samples))[-1:] == [(starts[-1], 1)], frequency


def test_an_arithmetic_is_taken_whole():
    arithmetic = Arithmetic("short", 1.0, 6)
    assert FixedReceiver(arithmetic, max_offset=0.1).parameters.arithmetic is arithmetic
    with pytest.raises(PlhError, match="its own input_bits"):
        FixedReceiver(arithmetic, input_bits=8)
