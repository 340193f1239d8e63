"""The tracker's program against its Python source, and the time that it takes."""

from copy import copy

import numpy as np
import pytest

import plh
from carrier_emulator import Emulator, Recorder
from carrier_links import APSK32, DUMMY, PSK8, QPSK, signal
from plh.carrier.design import Design
from plh.carrier.events import DATA, HEADER, PILOT, Event
from plh.carrier.tracker import Tracker
from plh.codes.layout import layout_of
from plh_hdl.carrier.compiler import compile_loop, tracker_program
from plh_hdl.carrier.record import tracker_clocks


def events_of(made, monkeypatch):
    events, take = [], Tracker.take
    with monkeypatch.context() as patch:
        patch.setattr(
            Tracker, "take", lambda self, one: (events.append(copy(one)), take(self, one))
        )
        made.receive()
    return events


def clocks_of(events, precoded=False):
    """Checks that program and model write the same."""
    design = Design(precoded, preamble=0, head=26, frequency_bits=16)
    emulator, recorder = Emulator(tracker_program(design)), Recorder()
    tracker, clocks = Tracker(design, recorder), []
    for event in events:
        recorder.written.clear()
        tracker.take(event)
        written, taken = emulator.take(event)
        assert written == recorder.written
        clocks.append(taken)
    return clocks


@pytest.mark.parametrize("settings", [{}, {"precoding_db": 3}])
@pytest.mark.parametrize("word", [DUMMY, QPSK, QPSK + 1, PSK8, PSK8 + 1, APSK32 + 1])
def test_it_takes_no_longer_than_the_record_says(word, settings, monkeypatch):
    made = signal([word] * 8, 12, level_dbfs=-8, **settings)
    clocks = clocks_of(events_of(made, monkeypatch), bool(settings))
    layout = layout_of(made.frames.code, made.frames.words[0])
    assert sum(clocks) / 7 <= tracker_clocks(layout) <= layout.frame_symbols


@pytest.mark.parametrize("precoded", [False, True])
def test_no_sum_however_wild_parts_it_from_the_model(precoded, monkeypatch):
    """The model's integers have no limit, so this shows that none outgrows a word unseen."""
    made = signal([APSK32 + 1, PSK8, PSK8 + 1, DUMMY, QPSK + 1] * 24, 12, phase_noise=None)
    events, rng = events_of(made, monkeypatch), np.random.default_rng(1)
    limits = {
        DATA: {"re": 1 << 17, "im": 1 << 17},
        PILOT: {"re": 18 << 9, "im": 18 << 9},
        HEADER: dict.fromkeys(("total_re", "total_im"), 90 << 7)
        | dict.fromkeys(("header_frequency", "payload_frequency"), 1 << 15)
        | {"head_re": 26 << 7, "head_im": 26 << 7},
    }
    for place, event in enumerate(events):
        if place % 600 > 400 and rng.random() < 0.3:
            for name, limit in limits[event.kind].items():
                setattr(event, name, int(rng.integers(-limit, limit) >> rng.choice([0, 0, 6, 20])))
    assert clocks_of(events, precoded)


class Divider:
    def __init__(self):
        self.total = 0

    def take(self, event: Event):
        self.total = event.re // event.count


class Aliaser(Divider):
    def take(self, event: Event):
        self.clear(self.total)

    def clear(self, old):
        self.total = 0
        self.total += old


@pytest.mark.parametrize(("source", "named"), [(Divider, "//"), (Aliaser, "self.clear")])
def test_what_the_processor_would_get_wrong_is_refused(source, named):
    with pytest.raises(NotImplementedError, match=named):
        compile_loop(source().take)


def test_a_header_too_long_for_the_multiplier_is_refused():
    words = [plh.Word(n, "", f"0{n}" * 85, payload_symbols=4000) for n in (0, 1)]
    code = plh.Codebook("long", words, preamble=plh.load_code("compact").preamble)
    with pytest.raises(plh.PlhError, match="takes 180 at most"):
        plh.FixedReceiver(code, carrier_recovery=True)
