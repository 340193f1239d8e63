"""The cases that the transmitter must pass: packets, and the model's frames for them."""

import warnings
from typing import Any

import numpy as np

from plh.bit_true.results import pack_samples
from plh.codes.codebook import MAX_ID
from plh.codes.payload import PERIOD, PILOT_PERIOD
from plh.transmitter import Samples, as_packet
from plh_hdl.export.vectors import SignedVectors, filler_samples
from plh_hdl.transmitter.config import TransmitterConfig
from plh_sim.cosim.cases import Case, CaseMaker
from plh_sim.cosim.scenario import Beat, Scenario

Packet = tuple[int, Samples]
_MOST_DROPPED = 50


class TransmitterCases(CaseMaker):
    """Streams are made of the shortest frames, since a simulator needs a clock for each symbol."""

    def __init__(self, config: TransmitterConfig, seed: int = 1) -> None:
        super().__init__(config, seed)
        self._layouts, self._dummy_id = config.layouts, config.dummy_id
        ordered = sorted(config.layouts.values(), key=lambda layout: layout.frame_symbols or 0)
        carrying = [one for one in ordered if one.data_symbols] or ordered
        self._short = carrying[0].word.id
        self._piloted = next((one for one in carrying if one.has_pilots), carrying[:2][-1]).word.id

    def standard(self, headers: int | None = None) -> list[Case]:
        short, piloted, rng = self._short, self._piloted, self._rng
        ids = rng.choice(list(self._layouts), headers).tolist() if headers else [short, piloted]
        steady = self.given("full rate", [self.packet(word_id) for word_id in ids])
        steady.gapless = True
        root = int(rng.integers(2, PERIOD))
        rough = {"root": root, "gaps": True, "stalls": 20}
        cut_off = self._beats([self.packet(short)])
        cases = [
            steady,
            self.given("gaps and back-pressure", [self.packet(piloted)], **rough),
            self.given("bad frames", self._bad_packets(), **rough),
            self.given(
                "reset in mid-frame", [self.packet(short)], interrupted=cut_off, reset_after=12
            ),
        ]
        return cases if self._dummy_id is None else [*cases, self._filling(self._dummy_id)]

    def bench(self) -> Case:
        return self.given("bench", [self.packet(self._piloted), *self._bad_packets()[:2]])

    def self_test(self) -> SignedVectors:
        """Only the beats that carry an id or `tlast` are stored."""
        ids = [self._short, self._piloted]
        counts = [max(self._layouts[word_id].data_symbols or 0, 1) for word_id in ids]
        data = np.split(filler_samples(sum(counts), self._arithmetic.input_bits), counts[:1])
        vectors = self.given("self-test", list(zip(ids, data, strict=True))).vectors
        stored = np.zeros(sum(counts), bool)
        stored[[0, counts[0] - 1, counts[0], -1]] = True
        edges = np.flatnonzero(np.diff(stored, prepend=False, append=False)).reshape(-1, 2)
        return SignedVectors.of(self._config, vectors, [range(*run) for run in edges.tolist()])

    def packet(self, word_id: int, count: int | None = None) -> Packet:
        """Random data over the whole range, by default as much as the frame carries."""
        sample = self._arithmetic.sample
        count = self._layouts[word_id].data_symbols or 0 if count is None else count
        return word_id, self._rng.integers(sample.lowest, sample.highest + 1, (count, 2), np.int16)

    def given(
        self, name: str, packets: list[Packet], root: int = 1, fill: int = 0, **how: Any
    ) -> Case:
        with warnings.catch_warnings(action="ignore"):  # of the frames that are bad on purpose
            sent = self._model.transmit_samples(*zip(*packets, strict=True), root)
        first = np.isin(np.arange(len(sent.samples)), sent.starts)
        columns = pack_samples(self._arithmetic, sent.samples), first, np.roll(first, -1)
        expected: list[Beat] = list(map(tuple, np.stack(columns, axis=-1).tolist()))
        scenario = Scenario(
            name,
            self._beats(packets),
            len(expected),
            # Nothing need come out while a packet is dropped.
            patience=self._config.patience + 40 * how.get("stalls", 0) + 8 * _MOST_DROPPED,
            seed=self._seed(),
            controls={"scrambler_root": root, "fill": fill},
            **how,
        )
        owners = (np.cumsum(first) - 1).tolist()
        return Case(scenario, expected, len(sent.starts), owners, pulses={"error": sent.errors})

    def _bad_packets(self) -> list[Packet]:
        whole = self._layouts[self._short].data_symbols or 0
        strays = (self._short ^ 1 << bit for bit in reversed(range(MAX_ID.bit_length())))
        unknown = [word_id for word_id in strays if word_id not in self._layouts]
        return [
            self.packet(unknown[0], _MOST_DROPPED),
            self.packet(self._short, min(whole, PILOT_PERIOD) // 2),
            *(self.packet(word_id, 1) for word_id in unknown),
            self.packet(self._short, whole + _MOST_DROPPED),
        ]

    def _filling(self, dummy_id: int) -> Case:
        """The input is late for the first frame. An unknown id then gives a dummy too."""
        dummy, data = self.packet(dummy_id, 1), self.packet(self._short)
        case = self.given("filling", [dummy, dummy, data, dummy], fill=1)
        case.scenario.beats = self._beats([self._bad_packets()[0], data])
        case.pulses, case.endless = {"error": 1}, True
        return case

    def _beats(self, packets: list[Packet]) -> list[Beat]:
        """Only a packet's first beat carries its id."""
        return [
            (tdata, word_id * (place == 0), int(place == len(words) - 1))
            for word_id, data in packets
            for words in [pack_samples(self._arithmetic, as_packet(data)).tolist()]
            for place, tdata in enumerate(words)
        ]
