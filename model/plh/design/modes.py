"""What a design is asked for: modes, a target CER, a margin and a metric."""

from dataclasses import dataclass

from plh.codes.builtin import CodeSource, load_code
from plh.codes.codebook import (
    MAX_SYMBOLS,
    STRATEGY1,
    Codebook,
    Word,
    check_word_count,
    parse_metric,
)
from plh.codes.constellations import Constellation
from plh.codes.standard import SOF
from plh.errors import PlhError, brief, require_number, require_whole


@dataclass(frozen=True)
class Mode:
    """A word that has no phases yet."""

    id: int
    name: str
    threshold_db: float
    constellation: Constellation
    payload_symbols: int | None = None

    def __post_init__(self) -> None:
        require_number("the threshold in dB", self.threshold_db, -20, 50)
        _ = self.word("0").points  # a word checks the other fields

    def __str__(self) -> str:
        return f"mode {self.id} ({brief(self.name)})"

    def word(self, phases: str) -> Word:
        return Word(phases=phases, **vars(self))


@dataclass(frozen=True)
class System:
    """Each mode's CER must stay under `target` from `margin_db` below its threshold upward."""

    name: str
    modes: tuple[Mode, ...]
    target: float = 1e-5
    margin_db: float = 0.0
    max_length: int = MAX_SYMBOLS
    preamble: str = SOF
    metric: str = STRATEGY1

    def __post_init__(self) -> None:
        check_word_count(len(self.modes))
        object.__setattr__(self, "metric", parse_metric(self.metric))
        require_number("the target CER", self.target, 1e-20, 0.1)
        require_number("the margin in dB", self.margin_db, -10, 20)
        require_whole("the longest word's length", self.max_length, 2, MAX_SYMBOLS)
        # Stand-in words let the codebook check the name, the ids and the preamble before a search.
        self.codebook([f"0{place:012b}" for place in range(len(self.modes))], alpha=0)

    @classmethod
    def of(cls, code: CodeSource) -> "System":
        """The modes that a codebook announces."""
        code = load_code(code)
        modes = []
        for word in code.words:
            if word.threshold_db is None or word.constellation is None:
                raise PlhError(
                    f'word {word.id} of {brief(code.name)} lacks "threshold_db" or '
                    '"constellation"; give a CSV or TOML list of modes that has both'
                )
            known = word.threshold_db, word.constellation, word.payload_symbols
            modes.append(Mode(word.id, word.name, *known))
        return cls(
            f"{code.name[:180]}, redesigned",
            tuple(modes),
            preamble=code.preamble,
            metric=code.metric,
        )

    def esn0_db(self, mode: Mode) -> float:
        """The lowest Es/N0 at which a mode must meet the target."""
        return round(mode.threshold_db - self.margin_db, 9)

    def codebook(self, phases: list[str], alpha: float) -> Codebook:
        words = tuple(mode.word(run) for mode, run in zip(self.modes, phases, strict=True))
        return Codebook(self.name, words, alpha, self.preamble, self.metric)

    def unreachable(self, mode: Mode, reason: str) -> PlhError:
        longer = ", a larger --max-length" if self.max_length < MAX_SYMBOLS else ""
        return PlhError(
            f"a CER of {self.target:g} is unreachable for {mode} at {self.esn0_db(mode):g} dB "
            f"within {self.max_length} symbols: {reason}; "
            f"give a higher target{longer} or a smaller margin"
        )
