"""MATLAB's .mat: choosing the variable that holds the signal, and reading it."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from plh.errors import PlhError, brief
from plh_sim.recordings.files.mat_elements import Variable, variables
from plh_sim.recordings.files.samples import BLOCK_SAMPLES, Block, Progress, Recording, warn
from plh_sim.recordings.files.text_columns import named_pair

_SHORTEST_SIGNAL = 64
"""Beside a longer array, a shorter one is taken for a setting, such as a filter's taps."""
_RATE_NAMES = ("fs", "samplerate", "samprate", "samplingrate")
_MOST_LISTED = 8
_FAR_LARGER = 8

Signal = tuple[Variable, ...]
"""One variable that holds I and Q, or one for each."""


def open_mat(path: Path, variable: str | None = None) -> Recording:
    """`variable` names the signal, or its I and its Q with a comma between them."""
    found = variables(path)
    signal = _only_signal(path, found) if variable is None else _named(path, found, variable)
    return Recording(path, lambda progress: _blocks(signal, progress), _sample_rate(found))


def _only_signal(path: Path, found: list[Variable]) -> Signal:
    signals: list[Signal] = [(each,) for each in found if _length((each,))]
    reals = [each for each in found if _is_vector(each) and not each.is_complex and each.size > 1]
    if pair := named_pair([each.name for each in reals]):
        signals.append((reals[pair[0]], reals[pair[1]]))
    signals = [each for each in signals if _length(each) > 1]
    largest = max(found, key=lambda each: each.size, default=None)
    if largest and largest.size >= 2 * _SHORTEST_SIGNAL:
        signals = [each for each in signals if _length(each) >= _SHORTEST_SIGNAL]
    signals = [each for each in signals if _length(each) >= _SHORTEST_SIGNAL] or signals
    if len(signals) > 1:
        names = " or ".join(brief(",".join(v.name for v in s)) for s in signals[:_MOST_LISTED])
        raise PlhError(f"the signal in {path} could be {names}; choose with --variable")
    if not signals:
        raise PlhError(
            f"{path} has no complex row or column ({_contents(found)}); save the signal as one, "
            "or name two real ones, as in --variable re,im. Interleaved I and Q need "
            "reshape(x, 2, [])"
        )
    if largest and largest.size > _FAR_LARGER * _length(signals[0]):
        warn(
            f"{brief(signals[0][0].name)} was taken for the signal in {path}, though "
            f"{brief(largest.name)} is far larger; that one is no complex row or column"
        )
    return signals[0]


def _named(path: Path, found: list[Variable], names: str) -> Signal:
    by_name = {each.name: each for each in found}
    wanted = [name.strip() for name in names.split(",")]
    signal = tuple(by_name[name] for name in wanted if name in by_name)
    if len(signal) < len(wanted) or not _length(signal):
        raise PlhError(
            f"--variable is {brief(names)}, which is no signal in {path} ({_contents(found)}); "
            "give a complex row or column, or two real ones of the same length"
        )
    return signal


def _contents(found: list[Variable]) -> str:
    listed = (
        f"{brief(v.name)}, {'x'.join(map(str, v.shape))} {'complex' if v.is_complex else 'real'}"
        for v in sorted(found, key=lambda each: -each.size)[:_MOST_LISTED]
    )
    return f"it holds {'; '.join(listed) or 'no array of numbers'}"


def _is_vector(variable: Variable) -> bool:
    return variable.size in variable.shape


def _length(signal: Signal) -> int:
    """The number of samples, or 0 if the variables make no signal."""
    first = signal[0]
    if len(signal) > 1:
        are_alike = all(_is_vector(v) and not v.is_complex and v.size == first.size for v in signal)
        return first.size if len(signal) == 2 and are_alike else 0
    if first.is_complex:
        return first.size if _is_vector(first) else 0
    return first.size // 2 if len(first.shape) == 2 and 2 in first.shape else 0


def _blocks(signal: Signal, progress: Progress) -> Iterator[Block]:
    first, count, done = signal[0], _length(signal), 0
    parts: Iterator[tuple[np.ndarray, np.ndarray]]
    if len(signal) == 2 or first.is_complex:
        q_values = signal[-1].values(BLOCK_SAMPLES, imaginary=first.is_complex)
        parts = zip(first.values(BLOCK_SAMPLES), q_values, strict=True)
    elif first.shape[1] == 2:  # a column of I, then a column of Q
        q_values = first.values(BLOCK_SAMPLES, first=count)
        parts = zip(first.values(BLOCK_SAMPLES), q_values, strict=False)
    else:
        parts = ((pairs[::2], pairs[1::2]) for pairs in first.values(2 * BLOCK_SAMPLES))
    for i, q in parts:
        block = np.empty(len(q), np.complex64)
        with np.errstate(over="ignore"):
            block.real, block.imag = i[: len(q)], q
        progress((done := done + len(q)) / count)
        yield block


def _sample_rate(found: list[Variable]) -> float | None:
    """The value of a number named such as `Fs`, unless several disagree."""
    rates = {
        float(next(each.values(1))[0])
        for each in found
        if each.size == 1 and each.name.split(".")[-1].lower().replace("_", "") in _RATE_NAMES
    }
    return rates.pop() if len(rates) == 1 and 1e-9 <= min(rates) <= 1e15 else None
