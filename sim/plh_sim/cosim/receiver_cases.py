"""The cases that the receiver must pass: a stream, and what the model says comes out."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plh.bit_true.quantised import to_samples
from plh.bit_true.results import pack_samples
from plh.carrier.design import traits_of
from plh.codes.payload import PERIOD
from plh.errors import PlhError
from plh.receiver.report import Reception, pack_reports, pack_symbols
from plh.receiver.schedule import BLOCK
from plh_hdl.carrier.corrector import BUFFER_BITS
from plh_hdl.export.vectors import SignedVectors, filler_samples
from plh_hdl.receiver.config import ReceiverConfig
from plh_sim.cosim.cases import Case, CaseMaker
from plh_sim.cosim.scenario import Beat, Scenario
from plh_sim.cosim.windows import random_samples
from plh_sim.generator.frames import Transmission
from plh_sim.generator.link import DEFAULT_PRECODING_DB, Link, waveform
from plh_sim.generator.payloads import with_constellations
from plh_sim.recordings import FrontEnd, core_input, open_recording

Stream = NDArray[np.int16]

_PAYLOAD_PLAYED = 2400
"""Enough of a last payload to pass a VL-SNR header, an extra pilot block and a regular one."""
_HELD_BACK = 3600
"""What carrier recovery must be given beyond that, before any of it comes out."""
_FOLLOWED_ESN0_DB = 12
_DRAWS = 20
MOST_RECORDED = 2_000_000
"""The symbols of a recording that a bench will play. Each one is held, and takes a clock."""


class ReceiverCases(CaseMaker):
    """Streams are made of the shortest frames, since a simulator needs a clock for each symbol."""

    def __init__(self, config: ReceiverConfig, seed: int = 1) -> None:
        super().__init__(config, seed)
        self._parameters = parameters = config.receiver
        self._keeps_up = all(config.full_rate)
        frames = parameters.frames
        by_length = np.argsort(frames.header_lengths + frames.payload_lengths, kind="stable")
        self._by_length = [place for place in by_length.tolist() if frames.has_length[place]]

    def standard(self, headers: int | None = None) -> list[Case]:
        """`headers` is how many to send at full rate, of words drawn at random."""
        schedule = self._parameters.schedule
        short = self._by_length[0]
        words = self.short_words()
        if headers:
            words = [short, *self._rng.choice(self._by_length, headers).tolist()]
        steady = self.given("full rate", *self.link(words, whole=True))
        steady.flows = self._keeps_up

        root = int(self._rng.integers(2, PERIOD))
        stalled = self.link([short, short, self._shortest("vlsnr")], root=root)
        # Long enough to fill the payload's buffer, and to hold a report until the next is due.
        stalls = 2 << schedule.buffer_bits
        first, _ = self.link([short, short])
        slipped = np.concatenate([first, self.link([short] * 3, played=300)[0]])
        interrupted = self._beats(first)
        return [
            steady,
            *(self._recovery() if self._parameters.carrier_recovery else ()),
            self.given("gaps and back-pressure", *stalled, root=root, gaps=True, stalls=stalls),
            self.given("lost samples, left scrambled", slipped, root=None),
            self.given("a header that cannot be read", *self._unread()),
            self.given("zeros and full scale", self._extremes()),
            self.given(
                "reset in mid-payload",
                *self.link([short, short], played=100),
                interrupted=interrupted,
                reset_after=len(interrupted),
            ),
        ]

    def bench(self) -> Case:
        """Two whole frames, and a third up to its first pilots."""
        return self.given("bench", *self.link(self.short_words()))

    def self_test(self) -> SignedVectors:
        """Whole frames would not fit in a small FPGA, so only their headers are stored."""
        words, frames = self.short_words(), self._parameters.frames
        samples, sent = self.link(words, whole=True)
        lead, lengths = min(sent), frames.header_lengths[words].tolist()
        runs = [range(at - lead, at - lead + n) for at, n in zip(sent, lengths, strict=True)]
        count = runs[-1].stop + frames.payload_lengths[words[-1]] + self._model.report_delay
        stream = filler_samples(count, self._arithmetic.input_bits)
        for run in runs:
            stream[run] = samples[lead:][run]
        if not (case := self.given("self-test", stream)).headers:
            raise RuntimeError("the model finds no frame in the self-test's stream")
        return SignedVectors.of(self._config, case.vectors, runs)

    def recorded(self, path: Path) -> Case:
        """The recording as `plh decode --receiver` gives it to the core."""
        recording, level = open_recording(path), self._arithmetic.level_dbfs
        front_end = FrontEnd.of(recording, level_dbfs=level, max_offset=self._parameters.max_offset)
        blocks: list[Stream] = []
        for symbols in core_input(recording, self._model, front_end):
            blocks.append(to_samples(self._arithmetic, symbols))
            if sum(map(len, blocks)) > MOST_RECORDED + self._model.report_delay:
                raise PlhError(
                    f"{path} has over {MOST_RECORDED:,} symbols, too many for a bench; give a part "
                    "of it, or run it through the Verilog with `plh decode --receiver rtl`"
                )
        if not (case := self.given("the recording", np.concatenate(blocks))).headers:
            raise PlhError(
                f"the receiver finds no two frames in a row in {path}; "
                "check --code and --max-offset with `plh decode`"
            )
        return case

    def given(
        self,
        name: str,
        samples: Stream,
        sent: dict[int, int] | None = None,
        root: int | None = 1,
        **how: Any,
    ) -> Case:
        """This stream. `sent` gives the id of each frame in it by its start, if that is known."""
        reception = self.receive(samples, root)
        expected = pack_symbols(self._parameters, reception.symbols)
        wait = self._config.patience
        # With the shortest frames the input may wait for a whole job in every block.
        slowing = 1 if self._keeps_up else wait // BLOCK
        scenario = Scenario(
            name,
            self._beats(samples),
            len(expected),
            patience=8 * (slowing * len(samples) + wait + how.get("stalls", 0)),
            listening=wait,
            seed=self._seed(),
            controls={"descramble": int(root is not None), "scrambler_root": root or 1},
            **how,
        )
        owners = (np.cumsum(reception.symbols["first"]) - 1).tolist()
        reports: list[Beat] = [
            (word,) for word in pack_reports(self._parameters, reception.reports)
        ]
        return Case(
            scenario,
            expected,
            len(reports),
            owners,
            reports=reports,
            sent=sent,
            levels={"locked": int(self._model.locked)},
        )

    def receive(self, samples: Stream, root: int | None = 1) -> Reception:
        self._model.reset()
        return self._model.receive_samples(samples, root is not None, root or 1)

    def link(
        self,
        words: list[int],
        root: int = 1,
        whole: bool = False,
        played: int = _PAYLOAD_PLAYED,
        level_dbfs: float | None = None,
        esn0_db: float | None = None,
    ) -> tuple[Stream, dict[int, int]]:
        """Some noise, then these frames at a random offset and sense. All but the first are found.

        The last payload is cut after `played` symbols, unless the frames must be `whole`.
        """
        parameters, rng = self._parameters, self._rng
        arithmetic, frames = parameters.arithmetic, parameters.frames
        ids = parameters.code.ids[words].tolist()
        transmission = Transmission(with_constellations(parameters.code), ids, root=root)
        starts, delay = transmission.boundaries[:-1], parameters.schedule.report_delay
        end = transmission.boundaries[-1]
        played += _HELD_BACK * parameters.carrier_recovery
        length = end if whole else min(end, starts[-1] + frames.window + played)
        # A corrected payload's end waits for the check of the header after it.
        last_check = end if parameters.carrier_recovery and length == end else starts[-1]
        if esn0_db is None:
            esn0_db = 24 - 10 * np.log10(frames.header_lengths[words].min())
        level = arithmetic.level_dbfs if level_dbfs is None else level_dbfs
        for draw in range(_DRAWS):
            link = Link(
                esn0_db=esn0_db + draw,
                phase=rng.uniform(0, 360),
                frequency=rng.uniform(-1, 1) * parameters.max_offset,
                level_dbfs=level,
                inverted=rng.random() < 0.5 and not frames.inversion_is_ambiguous,
                seed=self._seed(),
                phase_noise="professional" if parameters.carrier_recovery else None,
                precoding_db=DEFAULT_PRECODING_DB if parameters.precoded else None,
            )
            signal = np.concatenate(list(waveform(transmission, link)))[:length]
            lead = random_samples(arithmetic, int(rng.integers(100, 200)), rng)
            flush = random_samples(arithmetic, max(0, last_check + delay - len(signal)), rng)
            samples = np.concatenate([lead, to_samples(arithmetic, signal), flush])
            if len(self.receive(samples).reports) >= len(words) - 1:
                return samples, dict(zip((len(lead) + starts).tolist(), ids, strict=True))
        raise PlhError(
            f"the receiver's model did not lock on this code even at {link.esn0_db:.0f} dB; "
            "its common symbols may look like themselves when shifted, so choose others"
        )

    def short_words(self) -> list[int]:
        """The places of three words with short frames. The last has pilots, if any word has."""
        return [self._by_length[0], self._by_length[0], self._shortest("data")]

    def _recovery(self) -> list[Case]:
        """A frame for each way of following the carrier, once the stage has settled."""
        layouts, pilots = self._parameters.frames.layouts, self._shortest("data")
        kinds = {traits_of(layouts[place]): place for place in reversed(self._by_length)}
        words = [pilots] * 4 + list(kinds.values())
        samples, sent = self.link(words, whole=True, esn0_db=_FOLLOWED_ESN0_DB)
        samples[-self._model.report_delay :] = 0
        steady = self.given("each way of recovering the carrier", samples, sent)
        steady.flows = self._keeps_up

        samples, sent = self.link([pilots] * 5, whole=True, esn0_db=_FOLLOWED_ESN0_DB)
        jump = max(sent) + int(self._rng.integers(layouts[pilots].payload_symbols or 1))
        samples[jump:] = ~samples[jump:]
        stalls = 2 << BUFFER_BITS
        name = "a phase jump, and a full buffer"
        return [steady, self.given(name, samples, sent, root=None, gaps=True, stalls=stalls)]

    def _shortest(self, kind: str) -> int:
        """A word whose frame is of this kind and has pilots, or else any other short one."""
        layouts = self._parameters.frames.layouts
        fitting = [n for n in self._by_length if layouts[n].has_pilots and layouts[n].kind == kind]
        return fitting[0] if fitting else int(self._rng.choice(self._by_length[:4]))

    def _unread(self) -> tuple[Stream, dict[int, int]]:
        """Four frames, of which the third has noise for a header. The carrier must outlast it."""
        samples, sent = self.link([self._by_length[0]] * 4, played=100)
        start, length = sorted(sent)[2], self._parameters.frames.window
        samples[start:][:length] = random_samples(self._parameters.arithmetic, length, self._rng)
        del sent[start]
        return samples, sent

    def _extremes(self) -> Stream:
        sample, short = self._parameters.arithmetic.sample, self._by_length[0]
        corners = [(0, 0), (sample.lowest, sample.lowest), (sample.highest, sample.lowest)]
        constant = np.repeat(np.array(corners, np.int16), 200, axis=0)
        clipped, _ = self.link([short, short], played=300, level_dbfs=6)
        return np.concatenate([constant, clipped, constant])

    def _beats(self, samples: Stream) -> list[Beat]:
        return [(word,) for word in pack_samples(self._parameters.arithmetic, samples).tolist()]
