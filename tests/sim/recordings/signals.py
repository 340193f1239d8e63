"""Signals made and decoded in memory. The truth about one is a list of (start, id)."""

from pathlib import Path

import numpy as np
import pytest

import plh
from plh.codes.standard import pls_values
from plh_sim.generator import Link, Transmission, frame_edges, waveform
from plh_sim.recordings import FrontEnd, Receiver, Recording

WITH_LENGTH = [pls.value for pls in pls_values() if pls.frame_symbols]
WITHOUT_LENGTH = [pls.value for pls in pls_values() if not pls.frame_symbols]
BRIEF = [pls for pls in WITH_LENGTH if pls_values()[pls].frame_symbols < 4300]


def transmit(ids, code="dvbs2x", **settings):
    transmission, link = Transmission(code, ids), Link(**settings)
    samples = np.concatenate(list(waveform(transmission, link)))
    return samples, list(zip(frame_edges(transmission, link), ids, strict=False))


def in_memory(samples, block=50_000):
    samples = np.asarray(samples, np.complex64)
    return Recording(
        Path("memory"), lambda _: iter(np.split(samples, range(block, len(samples), block)))
    )


def receive(samples, code="dvbs2x", decoder=plh.FloatDecoder, **front_end):
    receiver = Receiver(in_memory(samples), code, FrontEnd(**front_end))
    return list(receiver.frames(decoder(code)))


def found(frames):
    return [(frame.start, frame.id) for frame in frames]


def assert_frames(frames, truth, slack=1):
    assert [f.id for f in frames] == [word_id for _, word_id in truth]
    assert [f.start for f in frames] == pytest.approx([start for start, _ in truth], abs=slack)


def noise(count, seed=0):
    """At unit power."""
    parts = np.random.default_rng(seed).standard_normal(2 * count, np.float32)
    return parts.view(np.complex64) * np.float32(0.5**0.5)


def read_back(recording):
    return np.concatenate(list(recording.blocks()))
