"""How fast `plh decode` reads a file, beside a straightforward NumPy receiver.

Run it as `python benchmarks/decode.py`. It counts CPU time, on one thread.
"""

import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import oaconvolve
from threadpoolctl import threadpool_limits

import plh
from plh.codes.phases import symbols
from plh.codes.standard import SOF, pls_values
from plh.receiver import FixedReceiver
from plh_cli import output
from plh_sim.generator import Link, Transmission, frame_edges, schedule, waveform
from plh_sim.recordings import CoreReceiver, FrontEnd, Receiver, open_recording

SYMBOLS = 10_000_000
REPEATS = 3
FREQUENCY = 0.031

Frames = set[tuple[int, int]]
"""The start and the id of each."""


@dataclass(frozen=True)
class Case:
    title: str
    code: str
    ids: list[int]
    esn0_db: float
    sps: float = 1.0


WITH_LENGTH = [pls.value for pls in pls_values() if pls.frame_symbols]
CASES = (
    Case("dvbs2x, every length", "dvbs2x", WITH_LENGTH, 10),
    Case("dvbs2x, every length", "dvbs2x", WITH_LENGTH, -2),
    Case("dvbs2x, shortest frames", "dvbs2x", [0, 98, 248], 10),
    Case("dvbs2x, shortest frames", "dvbs2x", [0, 98, 248], -2),
    Case("paper, every ModCod", "paper", list(range(1, 40)), 10),
    Case("dvbs2x, never locked", "dvbs2x", WITH_LENGTH, -40),
    Case("dvbs2x, 2 samples a symbol", "dvbs2x", WITH_LENGTH, 10, sps=2),
)


def straightforward(path: Path, code: plh.Codebook) -> Frames:
    """Correlate every symbol with the SOF, in both senses and at five offsets; decode the peaks."""
    samples = np.fromfile(path, np.complex64)
    sof, skipped = symbols(SOF).astype(np.complex64), len(code.preamble)
    headers = np.hstack([np.tile(sof[:skipped], (len(code), 1)), code.symbols])
    span, lengths = headers.shape[1], code.lengths + skipped
    energy = oaconvolve(np.abs(samples) ** 2, np.ones(len(sof), np.float32), "valid")
    best: dict[int, tuple[float, int]] = {}
    for sense in (samples, samples.conj()):
        for coarse in np.linspace(-0.04, 0.04, 5):
            matched = (sof * np.exp(2j * np.pi * coarse * np.arange(len(sof)))).conj()[::-1]
            power = np.abs(oaconvolve(sense, matched.astype(np.complex64), "valid")) ** 2
            starts = np.flatnonzero((power > 0.4 * len(sof) * energy)[:-span])
            windows = sense[starts[:, None] + np.arange(span)]
            energies = np.cumsum(np.abs(windows) ** 2, axis=1)[:, lengths - 1] * lengths
            for offset in coarse + np.linspace(-0.008, 0.008, 5):
                turned = windows * np.exp(-2j * np.pi * offset * np.arange(span))
                scores = -lengths * np.log1p(-(np.abs(turned @ headers.conj().T) ** 2) / energies)
                for row in np.flatnonzero(scores.max(axis=1) > 35):
                    seen = scores[row].max(), int(code.ids[scores[row].argmax()])
                    best[starts[row]] = max(seen, best.get(starts[row], seen))
    return {(start, word_id) for start, (_, word_id) in best.items()}


def ours(path: Path, decoder: plh.Decoder, sps: float) -> Frames:
    receiver = Receiver(open_recording(path), decoder.code, FrontEnd(sps))
    return {(frame.start, frame.id) for frame in receiver.frames(decoder)}


def core_model(path: Path, code: plh.Codebook, sps: float) -> Frames:
    receiver = CoreReceiver(open_recording(path), FixedReceiver(code), FrontEnd(sps))
    return {(frame.start, frame.id) for frame in receiver.frames()}


def write(case: Case, path: Path) -> tuple[Frames, int]:
    """The frames sent, and the number of symbols."""
    mean_length = Transmission(case.code, case.ids).boundaries[-1] / len(case.ids)
    ids = schedule(case.ids, round(SYMBOLS / mean_length), shuffle_seed=1)
    transmission = Transmission(case.code, ids)
    link = Link(case.esn0_db, frequency=FREQUENCY, sps=case.sps)
    with path.open("wb") as file:
        for block in waveform(transmission, link):
            block.tofile(file)
    sent = set(zip(frame_edges(transmission, link), ids, strict=False))
    return sent, int(transmission.boundaries[-1])


def timed(work: Callable[[], Frames], repeats: int) -> tuple[float, Frames]:
    """The least CPU time of a few runs, and what the work gave."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        frames = work()
        seconds.append(time.process_time() - start)
    return min(seconds), frames


def rows(case: Case, path: Path) -> list[tuple[object, ...]]:
    sent, count = write(case, path)
    code = plh.load_code(case.code)
    runs = {"plh, fixed": timed(partial(ours, path, plh.FixedDecoder(code), case.sps), REPEATS)}
    runs["plh, --receiver fixed"] = timed(partial(core_model, path, code, case.sps), 1)
    if case.sps == 1:
        runs["straightforward"] = timed(partial(straightforward, path, code), 1)
    return [
        (
            *(case.title, case.esn0_db, name, f"{count / seconds / 1e6:.1f}"),
            *(f"{len(frames & sent)} of {len(sent)}", len(frames - sent)),
        )
        for name, (seconds, frames) in runs.items()
    ]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        table = [row for case in CASES for row in rows(case, Path(folder, "signal.cf32"))]
    output.show(f"About {SYMBOLS:,} symbols of cf32, {FREQUENCY} cycles/symbol off tune")
    titles = ("<Signal", "Es/N0", "<Receiver", "M symbols/s", "Right", "False")
    output.show(output.table(titles, table))


if __name__ == "__main__":
    main()
