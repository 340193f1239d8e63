"""Finding every frame: search until a run of headers is beyond doubt, then follow its lengths."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from plh_sim.recordings.front_end.evidence import (
    SURE,
    cut_evidence,
    evidence,
    one_dimensional_share,
    share_their_errors,
)
from plh_sim.recordings.front_end.headers import Carrier, Headers, Sighting, upright
from plh_sim.recordings.front_end.search import Search
from plh_sim.recordings.front_end.stream import SymbolStream

ON_TIME = 9.0
"""The evidence that a header needs where a neighbour's length puts it."""
LONGEST_FOLLOWED = 1 << 20
"""A longer frame is not jumped over, because a miss means searching it after all."""

_FREE_CARRIER = 4.0
_STEADY_FIT = 0.7
_POOR_FIT = 0.5
_SUDDEN_NOISE = 5.0
_SURELY_CUT = 14.0
_PERHAPS_CUT = 6.0
_LOOK_AHEAD = 4
_FRAMES_KEPT = 8
_SURROUNDINGS = 256


class Tracker:
    def __init__(self, stream: SymbolStream, headers: Headers, max_offset: float) -> None:
        self._stream = stream
        self._headers = headers
        self._search = Search(stream, headers, max_offset)
        self._steps = np.array(
            [n if n and n <= LONGEST_FOLLOWED else 0 for n in headers.frame_lengths]
        )
        self._distinct_steps = sorted(set(self._steps.tolist()) - {0})
        self._history = _FRAMES_KEPT * int(self._steps.max()) + headers.span + _SURROUNDINGS
        self.broken = 0
        """Headers that began well and ended as no word of this code."""

    def sightings(self) -> Iterator[Sighting]:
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
            due = self._vetted(None if due and self._is_garbled(last, due) else due)
            found = self._acquire(last.end, due)
            # Payload is skipped only once a frame has been searched and has ended on time.
            locked = not found
            if due and not found:
                found = [due]

    def _is_routine(self, last: Sighting, due: Sighting) -> bool:
        # After lost samples a later header can fall on time by chance, hiding one before it.
        return due.fit > _STEADY_FIT * last.fit and self._before(due, last.end) is None

    def _is_garbled(self, last: Sighting, due: Sighting) -> bool:
        """A slip inside a strong header leaves a poor likeness of some other word."""
        worsened = (1 / due.fit - 1) > _SUDDEN_NOISE * (1 / last.fit - 1)
        return worsened and due.fit < _POOR_FIT and self._after(due) is None

    def _acquire(self, floor: int, due: Sighting | None) -> list[Sighting]:
        """The first sure header that precedes or beats the due one, after its forerunners."""
        for lead in self._search.leads(floor, due.end if due else None, self._history):
            if due and lead.end > due.start and lead.evidence < due.evidence + _FREE_CARRIER:
                continue
            if run := self._confirm(lead, floor):
                return run
        return []

    def _confirm(self, lead: Sighting, floor: int) -> list[Sighting]:
        run: list[Sighting] = []
        earlier = self._vetted(lead)
        if earlier is None and self._weighed(lead) > SURE / 2:
            self.broken += self._is_cut(lead)
        while earlier:
            run.insert(0, earlier)
            earlier = self._vetted(self._before(earlier, floor))
        witnesses = run[-_LOOK_AHEAD:]
        for _ in range(_LOOK_AHEAD):
            if not run or _joint_evidence(witnesses) >= SURE:
                return run
            if (later := self._vetted(self._after(witnesses[-1]))) is None:
                break
            witnesses.append(later)
        return []

    def _after(self, header: Sighting) -> Sighting | None:
        """The header where this one's frame ends."""
        step = int(self._steps[header.index])
        return self._on_time(header.start + step, header.carrier) if step else None

    def _before(self, header: Sighting, floor: int) -> Sighting | None:
        """A header whose frame ends where this one starts."""
        room = header.start - max(floor, self._stream.oldest)
        steps = [step for step in self._distinct_steps if step <= room]
        if not steps:
            return None
        headers, carrier = self._headers, header.carrier
        windows = np.array([self._stream.read(header.start - n, headers.span) for n in steps])
        fits = headers.fits(upright(windows, carrier.inverted, carrier.frequency))
        words = headers.best(fits)
        scores = evidence(fits[np.arange(len(steps)), words], headers.lengths[words])
        scores[self._steps[words] != steps] = 0
        if scores.max() - headers.price < ON_TIME:
            return None
        return self._on_time(header.start - steps[scores.argmax()], carrier)

    def _on_time(self, start: int, carrier: Carrier) -> Sighting | None:
        seen = self._headers.sight(start, self._stream.read(start, self._headers.span), carrier)
        return seen if seen.evidence >= ON_TIME and self._stream.holds(seen.end) else None

    def _vetted(self, seen: Sighting | None) -> Sighting | None:
        """The sighting, if the header is whole, with its evidence weighed against what is near."""
        if seen is None or seen.start < 0 or not self._stream.holds(seen.end):
            return None
        if self._is_cut(seen):
            return None
        weighed = self._weighed(seen)
        return replace(seen, evidence=weighed) if weighed >= ON_TIME else None

    def _weighed(self, seen: Sighting) -> float:
        length, price = seen.end - seen.start, self._headers.price
        around = self._stream.read(seen.start - _SURROUNDINGS, length + 2 * _SURROUNDINGS).copy()
        around[_SURROUNDINGS:-_SURROUNDINGS] = 0
        return (seen.evidence + price) / (1 + one_dimensional_share(around)) - price

    def _is_cut(self, seen: Sighting) -> bool:
        """A frame that ends on time earns its header the benefit of the doubt."""
        cut = cut_evidence(seen.wiped)
        return cut > _SURELY_CUT or (cut > _PERHAPS_CUT and self._after(seen) is None)


def _joint_evidence(witnesses: list[Sighting]) -> float:
    """A stretch of payload that is sent again and again counts once."""
    counted: list[Sighting] = []
    for seen in sorted(witnesses, key=lambda seen: -seen.evidence):
        if not any(share_their_errors(seen.wiped, other.wiped) for other in counted):
            counted.append(seen)
    return sum(seen.evidence for seen in counted)
