"""The decoders that the two strategies are compared with. Each picks the largest |S|."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from plh.codes.builtin import CodeSource, load_code, uncut_paper_code
from plh.codes.codebook import Codebook
from plh.codes.standard import SOF, header_phases
from plh.decoders.decisions import Decisions, as_windows, decide, with_amplitude
from plh.decoders.golden import FloatDecoder
from plh.errors import PlhError, brief

# Values p and p XOR 2 are negatives of each other over the 64 symbols, so one of each pair is
# left out. The S2X values come first, and those 64 words are orthogonal.
_STANDARD_VALUES = [pls for pls in (*range(128, 256), *range(128)) if not pls & 2]


class StandardDecoder(FloatDecoder):
    """Gives each mode of a code one of the standard's 64-symbol words instead.

    Its windows must carry those words, which its own `code` holds.
    """

    def __init__(self, code: CodeSource = "paper") -> None:
        modes = load_code(code).words
        if len(modes) > len(_STANDARD_VALUES):
            raise PlhError(
                f"the standard has only {len(_STANDARD_VALUES)} words that differ without the SOF, "
                f"and this code has {len(modes)}; leave `standard` out"
            )
        words = tuple(
            replace(mode, phases=header_phases(pls)[len(SOF) :])
            for mode, pls in zip(modes, _STANDARD_VALUES, strict=False)
        )
        super().__init__(Codebook("standard", words, alpha=0.0, preamble=SOF))


class SimpleDecoder:
    """Takes every word of `paper` to be 64 symbols long, as it was before it was cut."""

    def __init__(self, code: CodeSource = "paper") -> None:
        self.code = load_code(code)
        if _shapes(self.code) != _shapes(load_code("paper")):
            raise PlhError(
                f"`simple` needs words that were cut from longer ones, and {brief(self.code.name)} "
                "has none; use the code `paper`, or leave `simple` out"
            )
        self.uncut = uncut_paper_code()
        self._decoder = FloatDecoder(self.uncut, alpha=0.0)

    def decode(self, windows: ArrayLike) -> Decisions:
        decisions = self._decoder.decode(windows)
        lengths = self.code.lengths[np.searchsorted(self.code.ids, decisions.id)]
        return with_amplitude(replace(decisions, length=lengths), decisions.amplitude)


class GenieDecoder:
    """Is told the length, and chooses among the words that have it."""

    def __init__(self, code: CodeSource = "paper", *, length: int) -> None:
        self.code = load_code(code)
        if length not in self.code.lengths:
            lengths = sorted(set(self.code.lengths.tolist()))
            raise PlhError(f"no word has length {brief(length)}; give one of {brief(lengths)}")
        self.length = length
        self._matched = self.code.symbols.conj().T

    def decode(self, windows: ArrayLike) -> Decisions:
        sums = as_windows(windows, self.code) @ self._matched
        metrics = np.where(self.code.lengths == self.length, sums.real**2 + sums.imag**2, -1.0)
        decisions = decide(self.code, sums, metrics)
        return replace(decisions, second=np.maximum(decisions.second, 0))


def _shapes(code: Codebook) -> list[tuple[int, str]]:
    return [(word.id, word.phases) for word in code.words]
