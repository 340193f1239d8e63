"""Signals for the carrier stage, and what became of each frame in them."""

from dataclasses import dataclass

import numpy as np

import plh
from plh.codes.layout import layout_of
from plh_sim.generator import Link, Transmission, waveform

# Short frames of dvbs2x. An odd value has pilots.
DUMMY, QPSK, PSK8, APSK16, APSK32, VLSNR = 0, 22, 62, 78, 106, 131
FLUSH = 800


@dataclass
class Signal:
    frames: Transmission
    link: Link
    symbols: np.ndarray

    def at(self, frame):
        """The symbol that is so many frames in."""
        edges = self.frames.boundaries
        return int(np.interp(frame, np.arange(len(edges)), edges))

    def step(self, frame, frequency=0.0, turns=0.0):
        rest = self.symbols[self.at(frame) :]
        rest *= np.exp(2j * np.pi * (turns + frequency * np.arange(len(rest))))

    def lose(self, frame, count):
        place = self.at(frame)
        self.symbols = np.concatenate([self.symbols[:place], self.symbols[place + count :]])
        self.symbols = np.pad(self.symbols, (0, count))

    def receive(self, **options):
        precoded = self.link.precoding_db is not None
        receiver = plh.FixedReceiver(self.frames.code, carrier_recovery=True, precoded=precoded)
        return receiver.receive(self.symbols, root=self.frames.root, **options)

    def fates(self):
        """A letter for each frame: . vouched for and right, W vouched for and wrong, - missing,
        and for one that is marked, U if from its start, else u."""
        fates, sent = ["-"] * len(self.frames.words), list(self.frames.data(self.link.seed))
        for report, payload in self.receive().frames():
            place = np.argmin(abs(self.frames.boundaries[:-1] - report["start"]))
            layout = layout_of(self.frames.code, self.frames.words[place])
            assert (report["id"], len(payload)) == (layout.word.id, layout.payload_symbols)
            marks = payload["unsure"]
            assert (np.diff(marks.astype(int)) >= 0).all()
            data = (payload["i"] + 1j * payload["q"]) / 32
            if layout.kind == "dummy":
                ratios = data * np.exp(-0.25j * np.pi)
            else:
                ratios = data[layout.is_data(np.arange(len(data)))] * sent[place].conj()
            means = np.array([part.mean() for part in np.array_split(ratios, len(ratios) // 600)])
            is_right = abs(means - 1).max() < 0.2 + 0.3 * 10 ** (-self.link.esn0_db / 20)
            fates[place] = "U" if marks[0] else "u" if marks[-1] else "." if is_right else "W"
        return "".join(fates)


def signal(ids, esn0_db, code="dvbs2x", seed=1, root=1, **settings):
    rng = np.random.default_rng(seed)
    drawn = {
        "frequency": rng.uniform(-0.045, 0.045),
        "level_dbfs": rng.uniform(-16, -11),
        "inverted": bool(seed % 2),
        "phase_noise": "professional" if "precoding_db" in settings else "typical",
    }
    frames, link = Transmission(code, ids, root=root), Link(esn0_db, seed=seed, **drawn | settings)
    return Signal(frames, link, np.pad(np.concatenate(list(waveform(frames, link))), (0, FLUSH)))
