import pickle

import numpy as np
import pytest

from plh import FixedDecoder
from plh_sim.cosim.windows import extreme_windows, noisy_headers, tied_windows
from plh_sim.simulators.rtl import RtlDecoder


@pytest.mark.parametrize(("code", "lanes"), [("paper", None), ("paper", 1), ("dvbs2x", None)])
def test_the_compiled_verilog_equals_the_model_on_any_lanes(code, lanes):
    rtl, rng = RtlDecoder(code, lanes=lanes), np.random.default_rng(1)
    arithmetic = rtl.arithmetic
    noisy, tied = noisy_headers(arithmetic, 1000, rng), tied_windows(arithmetic, 200, rng)
    windows = np.concatenate([noisy, tied, extreme_windows(arithmetic)])
    expected = FixedDecoder(code).decode_samples(windows)
    np.testing.assert_array_equal(rtl.decode_samples(windows), expected)
    assert set(expected["id"]) == set(rtl.code.ids)


def test_it_takes_an_empty_batch_and_travels_to_a_worker():
    rtl = pickle.loads(pickle.dumps(RtlDecoder()))
    assert len(rtl.decode(np.zeros((0, 64), complex))) == 0
    assert rtl.decode(0.2 * rtl.code.symbols[:3]).id.tolist() == [1, 2, 3]
