"""MATLAB files, written by SciPy or byte by byte."""

import struct
import tracemalloc

import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import eye

from plh.errors import PlhWarning
from plh_sim.recordings import open_recording
from sim.recordings.stored import PAIRS, SAMPLES, assert_holds, assert_refused

OTHERS = {
    "note": "roof dish",
    "Fs": 2.4e6,
    "gain": 1 + 2j,
    "taps": np.arange(9) * 1j,
    "t": np.arange(500.0),
    "flags": np.ones((300, 2), bool),
    "cells": np.array([1, "a"], object),
    "empty": np.zeros((0, 0)),
    "sparse": eye(90).tocsc(),
}
SIGNALS = {
    "column": {"x": SAMPLES[:, None]},
    "row": {"received_waveform": SAMPLES[None]},
    "single": {"x": SAMPLES.astype(np.complex64)},
    "two columns": {"x": PAIRS.astype(np.int16)},
    "two rows": {"x": PAIRS.T.astype(np.int8)},
    "I and Q": {"rx_Q": SAMPLES.imag, "rx_I": SAMPLES.real},
    "in a struct": {"s": {"kind": "iq", "config": {"n": 3}, "waveform": SAMPLES, "last": 1}},
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "x.mat"


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("kind", SIGNALS)
def test_the_signal_is_found_beside_other_variables(path, kind, compressed):
    savemat(path, {"first": 1, **SIGNALS[kind], **OTHERS}, do_compression=compressed)
    assert_holds(path)
    assert open_recording(path).sample_rate == 2.4e6


@pytest.mark.parametrize("order", "<>")
def test_doubles_that_matlab_stores_as_small_integers(path, order):
    def element(kind, data):
        return struct.pack(order + "II", kind, len(data)) + data + bytes(-len(data) % 8)

    i, q = PAIRS[:101].T
    array = element(6, struct.pack(order + "II", 0x806, 0))
    array += element(5, struct.pack(order + "II", 101, 1))
    array += struct.pack(order + "I", 1 << 16 | 1) + b"x\0\0\0"
    array += element(1, i.astype("i1").tobytes()) + element(3, q.astype(order + "i2").tobytes())
    header = b"MATLAB 5.0 MAT-file".ljust(124) + struct.pack(order + "HH", 0x100, 0x4D49)
    path.write_bytes(header + element(14, array))
    assert_holds(path, SAMPLES[:101])


def test_of_two_signals_the_user_chooses(path):
    savemat(path, {"tx": SAMPLES[:999], "rx": SAMPLES, "a": SAMPLES.real, "b": SAMPLES.imag})
    assert_refused(path, "could be 'tx' or 'rx'; choose with --variable")
    assert_holds(path, variable="rx")
    assert_holds(path, variable="a, b")
    for wrong in ("a", "nothing", "rx,a"):
        assert_refused(path, "no signal in.*'tx', 1x999 complex", variable=wrong)


def test_other_contents_and_versions_are_refused(path):
    savemat(path, {"frames": SAMPLES[:900].reshape(90, 10)})
    assert_refused(path, "no complex row or column.*'frames', 90x10 complex")
    savemat(path, {"x": SAMPLES}, format="4")
    assert_refused(path, "save it with -v7")
    path.write_bytes(b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n")
    assert_refused(path, "7.3.*save it with -v7")


def test_damage_is_refused(path):
    savemat(path, {"x": SAMPLES}, do_compression=True)
    whole = path.read_bytes()
    for data in (whole[:-9], whole[:140], whole[:-1] + bytes([whole[-1] ^ 1])):
        path.write_bytes(data)
        assert_refused(path, "truncated")


def test_a_long_variable_is_never_held_whole(path):
    savemat(path, {"x": np.zeros(4_000_000, complex)}, do_compression=True)
    tracemalloc.start()
    count = sum(map(len, open_recording(path).blocks()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 4_000_000 and peak < 12e6


@pytest.mark.parametrize("setting", [np.eye(2), np.arange(9) * 1j, np.ones((40, 2))])
@pytest.mark.parametrize("data", [PAIRS.ravel(), SAMPLES[:900].reshape(90, 10)])
def test_a_setting_is_not_taken_for_samples_of_another_shape(path, data, setting):
    savemat(path, {"data": data, "limits": setting})
    assert_refused(path, "no complex row or column.*it holds 'data'")


def test_a_far_larger_array_beside_the_signal_is_named(path):
    savemat(path, {"data": PAIRS.ravel(), "points": SAMPLES[:64]})
    with pytest.warns(PlhWarning, match="'points' was taken .* 'data' is far larger"):
        assert_holds(path, SAMPLES[:64])
