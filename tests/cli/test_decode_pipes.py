"""`plh decode` on standard input and on named pipes."""

import json
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

from sim.recordings.signals import transmit
from sim.recordings.stored import piped

S2X = ("--code", "dvbs2x")
DECODE = [sys.executable, "-m", "plh_cli", "decode", "-", *S2X]


@pytest.mark.parametrize("options", [(), ("--receiver", "fixed")], ids=["software", "core"])
def test_a_named_pipe_gives_what_the_file_gives(plh_command, tmp_path, options):
    samples, _ = transmit([99, 131, 18] * 6, esn0_db=5, sps=2, frequency=0.3)
    (samples + 1).tofile(tmp_path / "x.cf32")
    options = (*S2X, "--sps", 2, "--json", *options)
    from_file = plh_command("decode", tmp_path / "x.cf32", *options)
    with piped(tmp_path / "pipe.cf32", (samples + 1).tobytes()) as pipe:
        assert plh_command("decode", pipe, *options) == from_file
    assert len(from_file.json) >= 17


def test_text_and_sigmf_samples_through_a_pipe(plh_command, tmp_path):
    samples, truth = transmit([99, 248, 99])
    text = "".join(f"{z.real},{z.imag}\n" for z in samples).encode("utf-16")
    (tmp_path / "x.sigmf-meta").write_text('{"global": {"core:datatype": "cf32_le"}}')
    for name, data in (("x.csv", text), ("x.sigmf-data", samples.tobytes())):
        with piped(tmp_path / name, data) as pipe:
            frames = plh_command("decode", pipe, *S2X, "--json").json
        assert [(frame["start"], frame["id"]) for frame in frames] == truth


@pytest.mark.parametrize(
    ("name", "data", "reason"),
    [
        ("x", bytes(800), "give --format"),
        ("x", b"\x93NUMPY" + bytes(800), "needs a file"),
        ("x.mat", bytes(800), "needs a file"),
        ("x.cs16", b"", "holds no samples"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_a_pipe_cannot_carry(plh_command, tmp_path, name, data, reason):
    with piped(tmp_path / name, data) as pipe:
        plh_command("decode", pipe).assert_refused(reason)


def test_frames_show_while_standard_input_is_open_and_ctrl_c_ends_the_list(tmp_path):
    samples, truth = transmit([99] * 50, esn0_db=10)
    command = [*DECODE, "--format", "cf32", "--json", "--csv", tmp_path / "f.csv"]
    # A shell's background job ignores Ctrl-C, and its children would inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    signal.signal(signal.SIGINT, before)
    with process:
        watchdog = threading.Timer(120, process.kill)
        watchdog.start()
        process.stdin.write(samples.tobytes())
        process.stdin.flush()
        shown = b"".join(process.stdout.readline() for _ in range(30))
        process.send_signal(signal.SIGINT)
        frames = json.loads(shown + process.stdout.read())
        assert process.wait() == 130
        watchdog.cancel()
    assert len(frames) >= 30
    assert [(frame["start"], frame["id"]) for frame in frames] == truth[: len(frames)]
    assert len((tmp_path / "f.csv").read_text().splitlines()) > 30


def test_no_output_replaces_the_file_behind_standard_input(tmp_path):
    path = tmp_path / "x.cf32"
    np.ones(100, np.complex64).tofile(path)
    with path.open("rb") as file:
        command = [*DECODE, "--format", "cf32", "--csv", path]
        done = subprocess.run(command, stdin=file, capture_output=True, text=True)
    assert (done.returncode, path.stat().st_size) == (2, 800)
    assert "would overwrite the input" in done.stderr
