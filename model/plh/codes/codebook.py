"""A codebook: the words that a header may be."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from plh.codes.constellations import Constellation, constellation_points
from plh.codes.phases import EIGHTH_TURN, QUARTER_TURNS, digits, symbols, turn
from plh.errors import PlhError, PlhWarning, brief, require_number, require_type, require_whole

MAX_WORDS = 4096
MAX_SYMBOLS = 1024
MAX_NAME = 200
MAX_ID = 0xFFFF
MAX_ALPHA = 2.0

STRATEGY1, NORMALISED = "strategy1", "normalised"
METRICS = (STRATEGY1, NORMALISED)


@dataclass(frozen=True)
class Word:
    """One header. Digit d of `phases` is the symbol exp(jπ/4) · j^d."""

    id: int
    name: str
    phases: str
    threshold_db: float | None = None
    constellation: Constellation | None = None
    payload_symbols: int | None = None

    def __post_init__(self) -> None:
        require_whole("id", self.id, 0, MAX_ID)
        _check_name(self.name)
        check_digits("phases", self.phases, "0123")
        if self.threshold_db is not None:
            require_number("threshold_db", self.threshold_db, -100, 100)
        if self.constellation is not None:
            constellation_points(self.constellation)
        if self.payload_symbols is not None:
            require_whole("payload_symbols", self.payload_symbols, 0, 2**31 - 1)

    @property
    def length(self) -> int:
        return len(self.phases)

    @property
    def symbols(self) -> NDArray[np.complex128]:
        return symbols(self.phases)

    @property
    def points(self) -> NDArray[np.complex128]:
        """The payload's constellation at unit mean power."""
        if self.constellation is None:
            raise PlhError(
                f"word {self.id} has no constellation for its payload; "
                'add one to the codebook, such as "constellation": "QPSK"'
            )
        return constellation_points(self.constellation)


@dataclass(frozen=True)
class Codebook:
    """Words in order of priority: on equal metrics the earlier one wins."""

    name: str
    words: tuple[Word, ...]
    alpha: float = 0.5
    preamble: str = ""
    """Phases sent before each word. They serve to find frames and are not decoded."""
    metric: str = STRATEGY1
    """The metric that the words and α were chosen for, and which decoders use by default."""
    pilots: bool = False
    """Frames have the standard's pilots, and `payload_symbols` counts their data alone.

    The standard's own frames are not changed: there the PLS value chooses pilots.
    """

    def __post_init__(self) -> None:
        require_type("words", self.words, Iterable, "a list of plh.Word")
        object.__setattr__(self, "words", tuple(self.words))
        for word in self.words:
            require_type("a word", word, Word, 'a plh.Word, such as Word(1, "Robust", "0123")')
        object.__setattr__(self, "metric", parse_metric(self.metric))
        require_type("pilots", self.pilots, bool, "true or false")
        _check_name(self.name)
        check_word_count(len(self.words))
        require_number("alpha", self.alpha, 0, MAX_ALPHA)
        if self.preamble != "":
            check_digits("preamble", self.preamble, "0123")
        self._check_ids()
        self._check_words_differ()

    def __len__(self) -> int:
        return len(self.words)

    def __repr__(self) -> str:
        return f"<Codebook {self.name!r}: {len(self)} words of up to {self.max_length} symbols>"

    @cached_property
    def ids(self) -> NDArray[np.int64]:
        return _frozen(np.array([word.id for word in self.words]))

    @cached_property
    def lengths(self) -> NDArray[np.int64]:
        return _frozen(np.array([word.length for word in self.words]))

    @cached_property
    def max_length(self) -> int:
        """Lmax: the symbols in a window."""
        return int(self.lengths.max())

    @property
    def mean_length(self) -> float:
        return float(self.lengths.mean())

    @cached_property
    def turns(self) -> NDArray[np.complex128]:
        """A row of j^d for each word, zero past its end."""
        matrix = np.zeros((len(self), self.max_length), np.complex128)
        for row, word in zip(matrix, self.words, strict=True):
            row[: word.length] = QUARTER_TURNS[digits(word.phases)]
        return _frozen(matrix)

    @cached_property
    def symbols(self) -> NDArray[np.complex128]:
        """A row of transmitted symbols for each word, zero past its end."""
        return _frozen(self.turns * EIGHTH_TURN)

    def index(self, word_id: int) -> int:
        """The place in `words` of the word with this id."""
        if isinstance(word_id, str):
            raise PlhError(f"the word's id is the text {brief(word_id)}; give a whole number")
        for place, word in enumerate(self.words):
            if word.id == word_id:
                return place
        raise PlhError(
            f"code {brief(self.name)} has no word {word_id}; "
            f"its ids lie between {self.ids.min()} and {self.ids.max()} (see `plh code show`)"
        )

    def word(self, word_id: int) -> Word:
        return self.words[self.index(word_id)]

    def resolve_alpha(self, alpha: float | None) -> float:
        """The given α, checked, or else the code's own."""
        if alpha is None:
            return float(self.alpha)
        require_number("alpha", alpha, 0, MAX_ALPHA)
        return float(alpha)

    def resolve_metric(self, metric: str | None) -> str:
        """The given metric, checked, or else the code's own."""
        chosen = self.metric if metric is None else parse_metric(metric)
        if self.metric == NORMALISED and chosen != NORMALISED:
            warnings.warn(
                f"code {brief(self.name)} was designed for the normalised metric, and with "
                f"{chosen} its short words can fail however strong the signal; "
                "leave out the metric to use the code's own",
                PlhWarning,
                stacklevel=1,  # one place, so Python shows it once however many decoders are built
            )
        return chosen

    def _check_ids(self) -> None:
        for first, second in pairwise(sorted(word.id for word in self.words)):
            if first == second:
                raise PlhError(f"id {first} is used twice; give each word its own id")

    def _check_words_differ(self) -> None:
        # The receiver does not know the phase, so compare words turned to begin with 0.
        shapes = sorted((turn(w.phases, -int(w.phases[0])), w.id) for w in self.words)
        prefixes = []
        for (shorter, shorter_id), (longer, longer_id) in pairwise(shapes):
            if shorter == longer:
                raise PlhError(
                    f"words {shorter_id} and {longer_id} are equal up to a phase turn, "
                    "so no receiver can tell them apart; change one of them"
                )
            if longer.startswith(shorter):
                prefixes.append(f"word {shorter_id} is a prefix of word {longer_id}")
        if prefixes:
            others = f" (and {len(prefixes) - 1} more like it)" if len(prefixes) > 1 else ""
            message = f"{prefixes[0]}{others}, so payload can imitate the longer word"
            warnings.warn(message, PlhWarning, stacklevel=4)


def parse_metric(name: object) -> str:
    """One of METRICS, from any letter case and either spelling."""
    metric = re.sub(r"[\s_-]", "", str(name)).lower().replace("normalized", NORMALISED)
    if metric not in METRICS:
        raise PlhError(f"unknown metric {brief(name)}; give {' or '.join(METRICS)}")
    return metric


def check_word_count(count: int) -> None:
    if not 2 <= count <= MAX_WORDS:
        raise PlhError(f"the code has {count} words; give 2 to {MAX_WORDS}")


def check_digits(what: str, run: object, allowed: str) -> None:
    if not isinstance(run, str):
        raise PlhError(f'{what} is {brief(run)}; give digits in quotes, such as "0110"')
    if not 1 <= len(run) <= MAX_SYMBOLS:
        raise PlhError(f"{what} has {len(run)} symbols; give 1 to {MAX_SYMBOLS}")
    if bad := re.search(f"[^{allowed}]", run):
        raise PlhError(
            f"{what} has the bad digit {bad.group()!r} at symbol {bad.start()}; "
            f"use only {', '.join(allowed)}"
        )


def _check_name(name: object) -> None:
    if not isinstance(name, str) or len(name) > MAX_NAME:
        raise PlhError(f"name is {brief(name)}; give text of at most {MAX_NAME} characters")


def _frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array
