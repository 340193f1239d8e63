"""Finding every frame: search until a chain of headers gives lock, then follow their lengths."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from plh_sim.recordings.front_end.headers import Carrier, Detection, Headers, derotate
from plh_sim.recordings.front_end.mirror import MirrorTest
from plh_sim.recordings.front_end.search import Search
from plh_sim.recordings.front_end.significance import (
    LOCK_THRESHOLD,
    cut_significance,
    least_fits,
    one_dimensional_share,
    share_their_errors,
    significance,
)
from plh_sim.recordings.front_end.stream import SymbolStream

TRACKING_THRESHOLD = 9.0
"""The significance that a header needs where a neighbour's length puts it."""
LONGEST_FOLLOWED = 1 << 20
"""A longer frame is not jumped over, because a miss means searching it after all."""

_FREQUENCY_SEARCH_PENALTY = 4.0
_STEADY_FIT = 0.7
_POOR_FIT = 0.5
_RETUNED_FIT = 0.55
_SCAN_CYCLES = 24
_SUDDEN_NOISE = 5.0
_SURELY_CUT = 14.0
_PERHAPS_CUT = 6.0
_LOOK_AHEAD = 4
_FRAMES_KEPT = 8
_SURROUNDINGS = 256


class Tracker:
    """`check_mirror` is for a signal whose carrier neither its spectrum nor the user has placed."""

    def __init__(
        self, stream: SymbolStream, headers: Headers, max_offset: float, check_mirror: bool = False
    ) -> None:
        self._stream = stream
        self._headers = headers
        self._search = Search(stream, headers, max_offset)
        self._steps = np.array(
            [n if n and n <= LONGEST_FOLLOWED else 0 for n in headers.frame_lengths]
        )
        self._distinct_steps = sorted(set(self._steps.tolist()) - {0})
        self._least_fits = least_fits(TRACKING_THRESHOLD + headers.penalty, headers.lengths)
        self._history = _FRAMES_KEPT * int(self._steps.max()) + headers.span + _SURROUNDINGS
        self._mirror = MirrorTest(stream, headers, self._after) if check_mirror else None
        self._carrier: Carrier | None = None
        self.broken = 0
        """Headers that began well and ended as no word of this code."""

    def detections(self) -> Iterator[Detection]:
        """Every header in order. The stream still holds each one when it is yielded."""
        found = self._acquire(0, None)
        locked = False
        while found:
            yield from found
            last = found[-1]
            self._stream.release(last.start - self._history)
            due = self._after(last)
            if locked and due and self._is_routine(last, due):
                found = [due]
                continue
            self._carrier, self._search.last_frequency = last.carrier, last.carrier.frequency
            if due and due.fit < _RETUNED_FIT * last.fit:
                window = self._stream.read(due.start, self._headers.span)
                due = self._headers.rescan(due, window, _SCAN_CYCLES)
            due = self._verified(None if due and self._is_garbled(last, due) else due)
            found = self._acquire(last.end, due)
            # Payload is skipped only once a frame has been searched and has ended on time.
            locked = not found
            if due and not found:
                found = [due]

    def _is_routine(self, last: Detection, due: Detection) -> bool:
        # After lost samples a later header can fall on time by chance, hiding one before it.
        return due.fit > _STEADY_FIT * last.fit and self._before(due, last.end) is None

    def _is_garbled(self, last: Detection, due: Detection) -> bool:
        """A slip inside a strong header leaves a poor likeness of some other word."""
        worsened = (1 / due.fit - 1) > _SUDDEN_NOISE * (1 / last.fit - 1)
        return worsened and due.fit < _POOR_FIT and self._after(due) is None

    def _acquire(self, floor: int, due: Detection | None) -> list[Detection]:
        """The first confirmed candidate that precedes or beats the due header.

        Any earlier headers whose frame lengths lead up to it come first in the list.
        """
        for candidate in self._search.candidates(floor, due.end if due else None, self._history):
            if (
                due
                and candidate.end > due.start
                and candidate.significance < due.significance + _FREQUENCY_SEARCH_PENALTY
            ):
                continue
            if run := self._confirm(candidate, floor):
                return self._in_true_sense(run, floor)
        return []

    def _in_true_sense(self, run: list[Detection], floor: int) -> list[Detection]:
        if self._mirror is None:
            return run
        carrier = self._mirror.choose(run[0], self._carrier)
        if carrier.inverted != run[0].carrier.inverted:
            mirrored = self._on_time(run[0].start, carrier)
            if mirrored and (other := self._confirm(mirrored, floor)):
                return other
            carrier = replace(carrier, ambiguous=True)
        return [replace(h, carrier=replace(h.carrier, ambiguous=carrier.ambiguous)) for h in run]

    def _confirm(self, candidate: Detection, floor: int) -> list[Detection]:
        run: list[Detection] = []
        earlier = self._verified(candidate)
        if earlier is None and self._discounted(candidate) > LOCK_THRESHOLD / 2:
            self.broken += self._is_cut(candidate)
        while earlier:
            run.insert(0, earlier)
            earlier = self._verified(self._before(earlier, floor))
        chain = run[-_LOOK_AHEAD:]
        for _ in range(_LOOK_AHEAD):
            if not run or _joint_significance(chain) >= LOCK_THRESHOLD:
                return run
            if (later := self._verified(self._after(chain[-1]))) is None:
                break
            chain.append(later)
        return []

    def _after(self, header: Detection) -> Detection | None:
        """The header where this one's frame ends."""
        step = int(self._steps[header.index])
        return self._on_time(header.start + step, header.carrier) if step else None

    def _before(self, header: Detection, floor: int) -> Detection | None:
        """A header whose frame ends where this one starts."""
        room = header.start - max(floor, self._stream.oldest)
        steps = [step for step in self._distinct_steps if step <= room]
        if not steps:
            return None
        headers, carrier = self._headers, header.carrier
        windows = np.array([self._stream.read(header.start - n, headers.span) for n in steps])
        fits = headers.fits(derotate(windows, carrier.inverted, carrier.frequency))
        if not (fits > self._least_fits).any():
            return None
        words = headers.best(fits)
        scores = significance(fits[np.arange(len(steps)), words], headers.lengths[words])
        scores[self._steps[words] != steps] = 0
        if scores.max() - headers.penalty < TRACKING_THRESHOLD:
            return None
        return self._on_time(header.start - steps[scores.argmax()], carrier)

    def _on_time(self, start: int, carrier: Carrier) -> Detection | None:
        header = self._headers.detect(start, self._stream.read(start, self._headers.span), carrier)
        return (
            header
            if header.significance >= TRACKING_THRESHOLD and self._stream.holds(header.end)
            else None
        )

    def _verified(self, header: Detection | None) -> Detection | None:
        """The detection with its significance discounted, if it is whole and still passes."""
        if header is None or header.start < 0 or not self._stream.holds(header.end):
            return None
        if self._is_cut(header):
            return None
        discounted = self._discounted(header)
        return (
            replace(header, significance=discounted) if discounted >= TRACKING_THRESHOLD else None
        )

    def _discounted(self, header: Detection) -> float:
        """The significance, lowered where BPSK or a tone nearby makes false alarms likelier."""
        length, penalty = header.end - header.start, self._headers.penalty
        around = self._stream.read(header.start - _SURROUNDINGS, length + 2 * _SURROUNDINGS).copy()
        around[_SURROUNDINGS:-_SURROUNDINGS] = 0
        return (header.significance + penalty) / (1 + one_dimensional_share(around)) - penalty

    def _is_cut(self, header: Detection) -> bool:
        """A doubtful header is kept if the next header comes where its frame ends."""
        cut = cut_significance(header.products)
        return cut > _SURELY_CUT or (cut > _PERHAPS_CUT and self._after(header) is None)


def _joint_significance(chain: list[Detection]) -> float:
    """A stretch of payload that is sent again and again counts once."""
    counted: list[Detection] = []
    for header in sorted(chain, key=lambda header: -header.significance):
        if not any(share_their_errors(header.products, other.products) for other in counted):
            counted.append(header)
    return sum(header.significance for header in counted)
