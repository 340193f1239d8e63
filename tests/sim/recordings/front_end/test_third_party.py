"""Recordings that others made, against the headers that they are known to hold."""

import numpy as np
import pytest

import plh
from grdtv import expected_headers
from plh_sim.recordings import header_windows

NAMES = ["difi1", "difi2", "difi3", "grdtv_vcm", "grdtv_headers"]


@pytest.mark.parametrize("decoder", ["float", "fixed", "rtl"])
@pytest.mark.parametrize("name", NAMES)
def test_decode_gives_exactly_the_known_headers(plh_command, recordings, name, decoder):
    path = recordings / f"{name}.sigmf-meta"
    frames = plh_command("decode", path, "--code", "dvbs2x", "--decoder", decoder, "--json").json
    assert [(f["start"], f["id"], f["inverted"]) for f in frames] == expected_headers(
        recordings, name
    )


@pytest.mark.parametrize("name", ["difi3", "grdtv_headers"])
def test_header_windows_are_derotated_and_at_the_level(recordings, name):
    code = plh.load_code("dvbs2x")
    windows = header_windows(recordings / f"{name}.sigmf-data", code, -20.0)
    ids = [pls for _, pls, _ in expected_headers(recordings, name)]
    assert plh.FixedDecoder(code).decode(windows).id.tolist() == ids
    assert np.sqrt(np.mean(np.abs(windows) ** 2, axis=1) / 2) == pytest.approx(0.1)


def test_the_oversampled_capture_gives_its_one_header(plh_command, recordings):
    path = recordings / "difi1_2sps.sigmf-meta"
    (frame,) = plh_command("decode", path, "--code", "dvbs2x", "--sps", 2, "--json").json
    assert (frame["id"], frame["inverted"]) == (4, False)
    assert frame["start"] == pytest.approx(2 * 15199, abs=2)
    assert frame["frequency"] == pytest.approx(-5e-4, abs=2e-4)
