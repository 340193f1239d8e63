"""The cases that the encoder must pass."""

from typing import Any

import numpy as np

from plh.bit_true.results import pack_samples
from plh_hdl.export.vectors import Vectors
from plh_sim.cosim.cases import Case, CaseMaker
from plh_sim.cosim.scenario import Beat, Scenario

_SYMBOLS_PER_CASE = 4000
_BENCH_SYMBOLS = 100_000


class EncoderCases(CaseMaker):
    def standard(self, headers: int | None = None) -> list[Case]:
        ids, longest = self._config.code.ids, self._config.code.max_length
        some = self._rng.choice(ids, np.clip(_SYMBOLS_PER_CASE // longest, 4, 40)).tolist()
        strays = [word_id ^ 1 << place % 16 for place, word_id in enumerate(some * 2)]
        every = self.words("every word", np.resize(ids, headers or len(ids)).tolist())
        every.timed = {0: 0}
        cut_off: list[Beat] = [(word_id,) for word_id in some]
        return [
            every,
            self.words("gaps and back-pressure", some, gaps=True, stalls=longest),
            self.words("unknown ids", self._rng.permutation(strays + some).tolist(), stalls=3),
            *(
                self.words(f"reset after {n} clocks", some[:2], interrupted=cut_off, reset_after=n)
                for n in (2, 4, 9)
            ),
        ]

    def bench(self) -> Case:
        code = self._config.code
        return self.words("bench", code.ids[: _BENCH_SYMBOLS // code.max_length].tolist())

    def self_test(self) -> Vectors:
        return self.words("self-test", np.resize(self._config.code.ids, 16).tolist()).vectors

    def words(self, name: str, ids: list[int], **how: Any) -> Case:
        words = self._model(ids)
        expected: list[Beat] = [
            (symbol, int(place == 0), int(place == len(word) - 1))
            for word in words
            for place, symbol in enumerate(pack_samples(self._arithmetic, word).tolist())
        ]
        owners = [owner for owner, word in enumerate(words) for _ in word]
        patience = 5 * self._config.patience + 8 * how.get("stalls", 0)
        beats: list[Beat] = [(word_id,) for word_id in ids]
        scenario = Scenario(name, beats, len(expected), patience, seed=self._seed(), **how)
        return Case(scenario, expected, len(words), owners)
