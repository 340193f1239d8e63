"""The cases for the decoder and the deframer, whose input marks each header."""

from abc import abstractmethod
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from plh.bit_true.framing import Payload, cut_windows, whole_windows
from plh.bit_true.quantised import Samples, quantise
from plh.bit_true.results import pack_results, pack_samples
from plh.codes.layout import layouts
from plh.errors import PlhError
from plh.levels import any_level
from plh_hdl.export.vectors import Vectors
from plh_hdl.gateware.config import CoreConfig
from plh_sim.cosim.cases import Case, CaseMaker, Piece
from plh_sim.cosim.scenario import Beat, Scenario
from plh_sim.cosim.windows import extreme_windows, noisy_headers, random_samples, tied_windows
from plh_sim.recordings import header_windows

_CLOCKS_PER_CASE = 4000
_SLOW_CLOCKS = 256
_BENCH_CLOCKS = 100_000
_SELF_TEST_SYMBOLS = 1000


class MarkedCases(CaseMaker):
    def __init__(self, config: CoreConfig, seed: int = 1) -> None:
        super().__init__(config, seed)
        self._window = config.code.max_length
        self._round_trip = self._window + config.latency
        self._few = int(np.clip(_CLOCKS_PER_CASE // config.clocks_per_header, 4, 40))

    def standard(self, headers: int | None = None) -> list[Case]:
        """By default there is at least one noisy header of every word."""
        words = len(self._config.code)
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

    def bench(self) -> Case:
        """Noisy headers of as many words as simulate quickly, corners, and abandoned windows."""
        count = min(len(self._config.code), max(8, _BENCH_CLOCKS // self._config.clocks_per_header))
        windows = np.concatenate([self._noisy(count), extreme_windows(self._arithmetic)])
        return self.stream("bench", [*((window, True) for window in windows), *self.ragged()])

    def self_test(self) -> Vectors:
        count = max(2, min(16, _SELF_TEST_SYMBOLS // (self._window + 2)))
        return self.stream("self-test", self._frames(count, 2)).vectors

    def recorded(self, path: Path) -> Case:
        level = self._arithmetic.level_dbfs
        if not len(windows := header_windows(path, self._config.code, level)):
            raise PlhError(f"{path} holds no frame of this code; check --code with `plh decode`")
        return self.given("the recording", quantise(self._arithmetic, windows))

    def replayed(self, windows: Samples) -> Case:
        return self.given("failing windows", windows)

    def given(self, name: str, windows: Samples, **how: Any) -> Case:
        """These windows, back to back."""
        return self.stream(name, [(window, True) for window in windows], **how)

    @abstractmethod
    def stream(self, name: str, pieces: Iterable[Piece], **how: Any) -> Case: ...

    @abstractmethod
    def _full_rate(self) -> Case:
        """Windows as close as the datasheet allows, with no gap between symbols."""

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

    def _scenario(
        self, name: str, beats: list[Beat], outputs: int, silent: int = 0, **how: Any
    ) -> Scenario:
        """A core may rightly give nothing between two marks, and for `silent` clocks more."""
        marks = [place for place, (_, mark) in enumerate(beats) if mark]
        silent += int(np.diff([0, *marks, len(beats)]).max())
        patience = (
            20 * self._window + 2 * self._round_trip + 8 * how.get("stalls", 0) + 4 * silent + 200
        )
        return Scenario(name, beats, outputs, patience, seed=self._seed(), **how)


class DecoderCases(MarkedCases):
    def given(self, name: str, windows: Samples, **how: Any) -> Case:
        slow = self._config.clocks_per_header > _SLOW_CLOCKS
        return super().given(name, windows, chunk=self._window if slow else 0, **how)

    def stream(self, name: str, pieces: Iterable[Piece], **how: Any) -> Case:
        samples, marks = _join(pieces)
        windows = cut_windows(samples, marks, self._window)
        with any_level():  # the corners overflow narrow sums on purpose
            results = pack_results(self._arithmetic, self._model.decode_samples(windows))
        tlast = (1,) if self._config.streams[-1].tlast else ()
        expected: list[Beat] = [(result, *tlast) for result in results]
        scenario = self._scenario(name, self._beats(samples, marks), len(expected), **how)
        return Case(scenario, expected, len(windows), list(range(len(windows))), windows)

    def _full_rate(self) -> Case:
        spacing = self._config.clocks_per_header
        case = self.stream("full rate", self._frames(self._few, spacing - self._window))
        case.timed = {place: place * spacing + self._window - 1 for place in range(self._few)}
        case.flows = True
        return case


class DeframerCases(MarkedCases):
    def stream(self, name: str, pieces: Iterable[Piece], **how: Any) -> Case:
        samples, marks = _join(pieces)
        payloads, first_bit = self._payloads(samples, marks), self._config.fields[-1].offset
        expected: list[Beat] = []
        owners = []
        for owner, payload in enumerate(payloads):
            tag = pack_results(self._arithmetic, np.array([payload.result]))[0] % (1 << first_bit)
            last = len(payload.samples) - 1 if payload.complete else None
            for place, tdata in enumerate(pack_samples(self._arithmetic, payload.samples).tolist()):
                expected.append((tdata, tag | (place == 0) << first_bit, int(place == last)))
                owners.append(owner)
        # It may rightly stay silent through a whole stream of headers.
        silent = len(samples) // self._window * self._config.clocks_per_header
        scenario = self._scenario(name, self._beats(samples, marks), len(expected), silent, **how)
        return Case(scenario, expected, len(payloads), owners)

    def _full_rate(self) -> Case:
        pieces = self._frames(self._few, self._config.clocks_per_header - self._window)
        # One frame runs to its end, if that is near.
        counts = [layout.payload_symbols or 0 for layout in layouts(self._config.code)]
        shortest = int(np.argmin([count or np.inf for count in counts]))
        pieces += [(self._noisy(shortest + 1)[-1], True)]
        pieces += [self._filler(min(counts[shortest], 10_000) + 3)]
        case = self.stream("full rate", pieces)
        samples, marks = _join(pieces)
        starts, payloads = whole_windows(marks, self._window), self._payloads(samples, marks)
        case.timed = {
            case.owners.index(owner): int(starts[owner] + payloads[owner].result["length"])
            for owner in set(case.owners)
        }
        case.flows = True
        return case

    def _payloads(self, samples: np.ndarray, marks: np.ndarray) -> list[Payload]:
        with any_level():
            return self._model(samples, marks)


def _join(pieces: Iterable[Piece]) -> tuple[np.ndarray, np.ndarray]:
    pieces = list(pieces)
    marks = [(np.arange(len(samples)) == 0) & marked for samples, marked in pieces]
    return np.concatenate([samples for samples, _ in pieces]), np.concatenate(marks).astype(int)
