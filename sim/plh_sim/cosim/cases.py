"""The cases that each kind of core must pass: a scenario, and what the model says comes out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from plh.bit_true.fixed import FixedDecoder
from plh.bit_true.framing import cut_windows, deframe, encode, whole_windows
from plh.bit_true.quantised import Samples
from plh.bit_true.results import pack_results, pack_samples
from plh_hdl.export.cores import describe_core
from plh_hdl.gateware.config import CoreConfig
from plh_sim.cosim.scenario import Beat, Scenario
from plh_sim.cosim.windows import extreme_windows, noisy_headers, random_samples, tied_windows

Piece = tuple[np.ndarray, bool]
"""A run of samples, and whether the first is marked."""

_CLOCKS_PER_CASE = 4000
_SLOW_CLOCKS = 256


@dataclass
class Case:
    scenario: Scenario
    expected: list[Beat]
    headers: int
    owners: list[int]
    """The header to which each expected beat belongs."""
    windows: Samples | None = None
    """The decoder's whole windows, for the float decoder to judge."""
    timed: dict[int, int] = field(default_factory=dict)
    """Output beats that must come exactly the stated latency after these input beats."""
    flows: bool = False
    """The input must never stall."""
    reports: list[Beat] = field(default_factory=list)
    """What the receiver must give on its second output."""
    sent: dict[int, int] | None = None
    """The id of each frame that was sent to the receiver, by its start. It may report no other."""
    locked: bool | None = None
    """The receiver's `locked` at the end."""


class Cases:
    def __init__(self, config: CoreConfig, seed: int = 1) -> None:
        self._config = config
        self._arithmetic = arithmetic = config.arithmetic
        self._core = describe_core(config)
        self._model = FixedDecoder(
            config.code, arithmetic.alpha, arithmetic.input_bits, arithmetic.metric_name
        )
        self._rng = np.random.default_rng(seed)
        self._window = config.code.max_length
        self._round_trip = self._window + self._core.latency
        self._few = int(np.clip(_CLOCKS_PER_CASE // self._core.clocks_per_header, 4, 40))

    def standard(self, headers: int | None = None) -> list[Case]:
        """`headers` is how many noisy ones to send; by default at least one of every word."""
        words = len(self._config.code)
        if self._config.core == "encoder":
            return self._encoder_cases(headers or words)
        rounds = max(1, 6 * self._few // words)
        return [
            self.given("noisy headers", self._noisy(headers or words * rounds)),
            self.given("zeros and full scale", extreme_windows(self._arithmetic)),
            self.given("ties", tied_windows(self._arithmetic, self._few, self._rng)),
            self._full_rate(),
            self.stream("gaps", self._frames(self._few), gaps=True),
            self.stream("back-pressure", self._frames(self._few), stalls=3 * self._round_trip),
            self.stream(
                "gaps and back-pressure", self.ragged(), gaps=True, stalls=self._round_trip
            ),
            self.stream("abandoned windows", self.ragged()),
            *self._resets(),
        ]

    def given(self, name: str, windows: Samples) -> Case:
        """These windows, back to back."""
        slow = self._config.core == "decoder" and self._core.clocks_per_header > _SLOW_CLOCKS
        pieces = [(window, True) for window in windows]
        return self.stream(name, pieces, chunk=self._window if slow else 0)

    def stream(self, name: str, pieces: Iterable[Piece], **how: Any) -> Case:
        samples, marks = _join(pieces)
        beats = self._beats(samples, marks)
        windows = cut_windows(samples, marks, self._window)
        if self._config.core == "decoder":
            results = pack_results(self._arithmetic, self._model.decode_samples(windows))
            expected: list[Beat] = [(result, *[1] * self._config.dma) for result in results]
            scenario = self._scenario(name, beats, len(expected), **how)
            return Case(scenario, expected, len(windows), list(range(len(windows))), windows)
        expected, owners = self._payload_beats(samples, marks)
        return Case(
            self._scenario(name, beats, len(expected), **how), expected, len(windows), owners
        )

    def words(self, name: str, ids: list[int], **how: Any) -> Case:
        """For the encoder."""
        words = encode(self._arithmetic, ids)
        expected: list[Beat] = [
            (symbol, int(place == 0), int(place == len(word) - 1))
            for word in words
            for place, symbol in enumerate(pack_samples(self._arithmetic, word).tolist())
        ]
        owners = [owner for owner, word in enumerate(words) for _ in word]
        scenario = self._scenario(name, [(word_id,) for word_id in ids], len(expected), **how)
        return Case(scenario, expected, len(words), owners)

    def _encoder_cases(self, count: int) -> list[Case]:
        ids = self._config.code.ids
        some = self._rng.choice(ids, self._few).tolist()
        strays = [word_id ^ 1 << place % 16 for place, word_id in enumerate(some * 2)]
        every = self.words("every word", np.resize(ids, count).tolist())
        every.timed = {0: 0}
        cut_off: list[Beat] = [(word_id,) for word_id in some]
        return [
            every,
            self.words("gaps and back-pressure", some, gaps=True, stalls=self._window),
            self.words("unknown ids", self._rng.permutation(strays + some).tolist(), stalls=3),
            *(
                self.words(f"reset after {n} clocks", some[:2], interrupted=cut_off, reset_after=n)
                for n in (2, 4, 9)
            ),
        ]

    def _full_rate(self) -> Case:
        """Windows as close as the datasheet allows, with no gap between symbols."""
        spacing = self._core.clocks_per_header
        pieces = self._frames(self._few, spacing - self._window)
        if self._config.core == "deframer":  # one frame that runs to its end, if that is near
            counts = [word.payload_symbols or 0 for word in self._config.code.words]
            shortest = int(np.argmin([count or np.inf for count in counts]))
            whole = noisy_headers(self._arithmetic, shortest + 1, self._rng)[-1]
            pieces += [(whole, True), self._filler(min(counts[shortest], 10_000) + 3)]
        case = self.stream("full rate", pieces)
        case.flows = True
        samples, marks = _join(pieces)
        starts = whole_windows(marks, self._window).tolist()
        if self._config.core == "decoder":
            case.timed = {place: start + self._window - 1 for place, start in enumerate(starts)}
        else:
            windows = cut_windows(samples, marks, self._window)
            lengths = self._model.decode_samples(windows)["length"]
            firsts = {owner: case.owners.index(owner) for owner in set(case.owners)}
            case.timed = {
                beat: starts[owner] + int(lengths[owner]) for owner, beat in firsts.items()
            }
        return case

    def _resets(self) -> list[Case]:
        """A reset in mid-window, with a result on its way, and with the core full."""
        interrupted = self._beats(*_join(self._frames(3)))
        moments = {self._window // 2 + 1, self._window + 3, self._round_trip - 4, self._round_trip}
        cases = []
        for clocks in sorted(moments | {3 * self._round_trip}):
            # The rest of the window that was cut off must not count as one.
            pieces = [self._filler(self._window), *self._frames(1)]
            name = f"reset after {clocks} clocks"
            cases.append(self.stream(name, pieces, interrupted=interrupted, reset_after=clocks))
        return cases

    def ragged(self) -> list[Piece]:
        """Whole windows among abandoned ones of every awkward length, and stray symbols."""
        pieces = [self._filler(3)]
        for window in self._rng.permutation(self._noisy(self._few)):
            for _ in range(self._rng.integers(3)):
                anywhere = int(self._rng.integers(1, self._window))
                cut = self._rng.choice([1, self._window - 1, anywhere])
                pieces.append((self._filler(cut)[0], True))
            pieces += [(window, True), self._filler(self._rng.choice([0, 0, 1, 5, self._window]))]
        return pieces

    def _frames(self, count: int, filler: int = 0) -> list[Piece]:
        return [piece for w in self._noisy(count) for piece in ((w, True), self._filler(filler))]

    def _noisy(self, count: int) -> Samples:
        return noisy_headers(self._arithmetic, count, self._rng)

    def _filler(self, count: int) -> Piece:
        return random_samples(self._arithmetic, count, self._rng), False

    def _beats(self, samples: np.ndarray, marks: np.ndarray) -> list[Beat]:
        return list(
            zip(pack_samples(self._arithmetic, samples).tolist(), marks.tolist(), strict=True)
        )

    def _payload_beats(
        self, samples: np.ndarray, marks: np.ndarray
    ) -> tuple[list[Beat], list[int]]:
        first_bit = self._core.fields[-1].offset
        beats: list[Beat] = []
        owners = []
        for owner, payload in enumerate(deframe(self._model, samples, marks)):
            tag = pack_results(self._arithmetic, np.array([payload.result]))[0] % (1 << first_bit)
            last = len(payload.samples) - 1 if payload.complete else None
            for place, symbol in enumerate(
                pack_samples(self._arithmetic, payload.samples).tolist()
            ):
                beats.append((symbol, tag | (place == 0) << first_bit, int(place == last)))
                owners.append(owner)
        return beats, owners

    def _scenario(self, name: str, beats: list[Beat], outputs: int, **how: Any) -> Scenario:
        # A deframer may rightly stay silent through a whole stream of headers.
        silent = (
            len(beats) // self._window * self._core.clocks_per_header
            if self._config.core == "deframer"
            else 0
        )
        # So may any core between two marks.
        marks = [place for place, beat in enumerate(beats) if beat[1:] != (0,)]
        silent += int(np.diff([0, *marks, len(beats)]).max())
        patience = (
            20 * self._window + 2 * self._round_trip + 8 * how.get("stalls", 0) + 4 * silent + 200
        )
        return Scenario(
            name, beats, outputs, patience, seed=int(self._rng.integers(1 << 30)), **how
        )


def _join(pieces: Iterable[Piece]) -> tuple[np.ndarray, np.ndarray]:
    pieces = list(pieces)
    marks = [(np.arange(len(samples)) == 0) & marked for samples, marked in pieces]
    return np.concatenate([samples for samples, _ in pieces]), np.concatenate(marks).astype(int)
