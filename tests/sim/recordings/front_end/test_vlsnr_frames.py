"""The second header of frames of PLS 129 and 131."""

import numpy as np
import pytest

import plh
from grdtv import transmitted_frames
from plh_sim.generator import Link, Transmission, waveform
from plh_sim.recordings import Receiver
from sim.recordings.signals import in_memory, noise, receive


def sent(ids, indices, **link):
    transmission = Transmission("dvbs2x", ids, vlsnr=indices)
    return np.concatenate(list(waveform(transmission, Link(**link))))


@pytest.mark.parametrize("sps", [1, 2])
def test_every_index_is_named(sps):
    ids = [129] * 9 + [131] * 7 + [99]
    samples = sent(ids, range(16), esn0_db=-1, frequency=0.03, inverted=True, sps=sps)
    assert [frame.vlsnr for frame in receive(samples, sps=sps)] == [*range(16), None]


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("frequency", [0, -0.043, 0.0161])
def test_grdtvs_frames_at_zero_decibels(recordings, frequency, inverted):
    clean = np.concatenate(list(transmitted_frames(recordings).values()))
    turned = np.exp(2j * np.pi * frequency * np.arange(len(clean)))
    frames = receive((clean.conj() if inverted else clean) * turned + noise(len(clean)))
    assert len(frames) == 16
    assert {f.id: f.vlsnr for f in frames if f.vlsnr is not None} == {129: 0, 131: 9}


@pytest.mark.parametrize("kept", [0, 200, 450, 700, 850])
def test_a_header_that_is_cut_short_is_never_given_another_index(kept):
    for index in (0, 4, 8):
        (frame,) = receive(sent([129], [index], esn0_db=10)[: 90 + kept])
        assert frame.vlsnr == (index if kept == 850 else None)


def test_the_given_decoder_names_the_header_and_is_made_once():
    made = []

    def make():
        made.append(plh.FixedDecoder("vlsnr"))
        return made[-1]

    receiver = Receiver(in_memory(sent([131, 131], [12, 10], esn0_db=3)), "dvbs2x")
    frames = receiver.frames(plh.FixedDecoder("dvbs2x"), make_vlsnr_decoder=make)
    assert ([frame.vlsnr for frame in frames], len(made)) == ([12, 10], 1)
