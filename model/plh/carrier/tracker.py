"""Following the carrier: sums of blocks and headers in, a line of phase for each piece out.

With pilots, a piece runs from one pilot block to the next, and its line joins their phases. A
frame's header starts its first line, and the next header's head ends its last. Without pilots each
block is a piece, and a loop on the data's powers gives its phase. Only the frequency and the means
pass from frame to frame, so frames that are not reported do no harm.

The verdict on a piece is given a little later, so that it covers a fault which takes time to show.
Once a frame is in doubt it stays so to its end.

This is the core's program too: see `words`.
"""

from plh.carrier.ambiguity import Ambiguity, in_aliases
from plh.carrier.design import FINE_BITS, HALF_PILOT, Design
from plh.carrier.events import DATA, PILOT, Corrections, Event
from plh.carrier.marks import Amplitude, Mark, gain_for
from plh.carrier.powers import Powers
from plh.carrier.quality import NAT, SHARPNESSES, TOLERANCES, Quality
from plh.carrier.tuning import Tuning
from plh.carrier.words import (
    OCTAVE,
    ONE,
    TURN,
    Polar,
    Turned,
    exp,
    level_of,
    log,
    scale,
    times,
    wrap,
)
from plh.codes.payload import PILOT_PERIOD, PILOT_SYMBOLS

LOOP, PILOTS, SEARCH, CARRY, IDLE = range(5)
"""How a frame is followed. `SEARCH` and `CARRY` only carry the header's phase forward."""

HELD_BLOCKS = 12
"""Without pilots, so many blocks wait for their verdict. With them, one piece does."""

_WIDEST_SLOPE = round(0.003 * TURN)
"""The receiver's own frequency is never this far out, so ours is then stale."""
_FORGIVING_FRAMES = 64
_LEAST_SHARE = ONE // 8
"""Of each piece's error of frequency, the share that is learnt starts whole and falls to this."""


class Tracker:
    def __init__(self, design: Design, out: Corrections) -> None:
        self._design = design
        self._out = out
        polar, turned = Polar(), Turned()
        self._mark = Mark(polar, turned)
        self._powers = Powers(polar, turned)
        self._quality = Quality(design)
        self._amplitude = Amplitude(self._quality)
        self._ambiguity = Ambiguity()
        self._tuning = Tuning(design)
        self._method = IDLE
        self._order = 0
        self._slope = 0  # the frequency that the receiver has left on the payload
        self._share = ONE
        self._first_offset = 0  # the coarse frequency of the header at which all started afresh
        self._first_weight = 0
        self._wander = 0  # the mean size of the forecasts' errors
        self._forgiving = 0  # the frames for which unread headers still count as usual
        self._lost = 0
        self._unsure = 0
        self._held = 0
        self._phase = 0  # where the next piece starts
        self._span = 0  # the symbols since then
        self._place = 0  # the payload's symbols before then
        self._precoding = 0  # the data's phase less the pilots'
        self._is_bridged = 0  # the pilots' phase was carried through this frame's header
        self._half_re = 0
        self._half_im = 0
        self._has_half = 0

    def take(self, event: Event) -> None:
        if event.kind == DATA:
            self._take_data(event)
        elif event.kind == PILOT:
            if self._has_half:
                self._take_pilots(event)
            self._has_half = 1 - self._has_half
            self._half_re = event.re
            self._half_im = event.im
        else:
            if self._method != IDLE:
                self._close(event)
            self._is_bridged = 0
            if event.reported:
                self._take_header(event)
            self._release(self._held - self._is_bridged)
            self._method = IDLE
            if event.reported:
                self._open(event)

    def _take_data(self, block: Event) -> None:
        if self._method == PILOTS:
            if self._order:
                self._powers.gather(block, self._forecast((block.count >> 1) + self._span))
            self._span += block.count
            return
        self._place += block.count
        half = times(block.count >> 1, self._slope)
        if self._method == LOOP:
            step = self._powers.follow(block, wrap(self._phase + half))
            self._phase = wrap(self._phase + step)
            self._slope += step >> 13
            if self._powers.is_lost():
                self._lose()
                self._method = CARRY
        elif self._method == SEARCH:
            self._powers.search(block)
        self._add(self._slope)
        self._phase = wrap(self._phase + half + half)
        if self._held > HELD_BLOCKS:
            self._release(2)

    def _take_pilots(self, second_half: Event) -> None:
        mark = self._mark
        mark.measure(
            self._half_re + second_half.re, self._half_im + second_half.im, level_of(PILOT_SYMBOLS)
        )
        forecast = self._forecast(self._span + HALF_PILOT)
        error = wrap(mark.angle + self._precoding - forecast)
        is_tied = 1
        if self._design.precoded and self._place == 0:
            # Only the frame before can tell where the pilots' phase stood at this frame's header.
            is_tied = self._is_bridged
            own = error >> 1 if is_tied else 0
            self._precoding = wrap(self._precoding - error + own)
            if self._is_wild(own + (own >> 1)):
                self._lose()
            error = own
        slope = self._slope + scale(error >> 8, round(ONE * 256 / (PILOT_PERIOD - HALF_PILOT)))
        if not self._amplitude.fits(mark.level) or (self._share < ONE and self._is_wild(error)):
            self._lose()
        if not self._lost:
            self._learn_from_pilots(error, is_tied)
        self._add(slope)
        self._release(self._held - 1)
        self._phase = wrap(forecast + error + times(self._slope, HALF_PILOT))
        self._place += PILOT_PERIOD
        self._span = 0

    def _learn_from_pilots(self, error: int, is_tied: int) -> None:
        self._amplitude.add(self._mark.level)
        if self._design.precoded:
            self._quality.follow_pilots(self._amplitude.level)
        else:
            self._out.gain = gain_for(self._amplitude.level)
        evidence = self._powers.evidence(error, self._slope) if self._order else 0
        if self._design.precoded and self._ambiguity.settled and self._place:
            # One noisy header turns all its frame's powers, so only the first piece counts in full.
            evidence = max(evidence, -NAT // 2)
        if self._share < ONE:
            self._mark.split(
                self._half_re,
                self._half_im,
                level_of(HALF_PILOT**2),
                level_of(PILOT_SYMBOLS),
                self._quality.snr_level,
            )
            self._ambiguity.weigh_data(evidence)
            self._weigh_mark()
        if is_tied:
            self._slope += scale(scale(error >> 8, round(ONE * 256 / PILOT_PERIOD)), self._share)
            if self._share < ONE:
                self._wander += (abs(error) - self._wander) >> 5
            else:  # the frequency now fits the pilots, so its header can be asked about aliases
                offset = self._first_offset - in_aliases(self._slope)
                self._ambiguity.weigh_frequency(self._first_weight, offset)
            self._share = max(self._share - (scale(self._share, self._share) >> 1), _LEAST_SHARE)

    def _close(self, header: Event) -> None:
        """The next header's head is the frame's last mark, whether or not its word was read."""
        design = self._design
        mark = self._mark
        slope = self._slope
        if self._method == SEARCH:
            if self._powers.found():
                self._slope = self._powers.frequency
                self._share = ONE // 4
                self._ambiguity.prove()
        elif header.energy <= 1:
            # Zeros end a recording, and say nothing against the line that is carried forward.
            self._ambiguity.weaken()
        elif self._method != CARRY:
            mark.measure(header.head_re, header.head_im, level_of(design.head / (1 << FINE_BITS)))
            if not self._shows_head():
                self._unsure = 1  # samples may have been lost, but the frequency need not be wrong
                self._ambiguity.weaken()
            else:
                self._note_report(header.reported)
                if not design.precoded:
                    slope += self._meet_head()
        if self._method == PILOTS:
            self._add(slope)

    def _note_report(self, reported: int) -> None:
        """A step in frequency spoils a header, though its head may still meet the line by chance.

        So a header that was not read is a doubt, unless that is usual, as on a shared carrier.
        """
        if not reported and not self._forgiving:
            self._unsure = 1
        self._forgiving = max(self._forgiving - 1, 0) if reported else _FORGIVING_FRAMES

    def _shows_head(self) -> bool:
        if self._design.precoded:  # its gain and phase are the next frame's own
            return self._mark.level >= self._amplitude.level - 3 * OCTAVE // 2
        return self._amplitude.fits(self._mark.level)

    def _meet_head(self) -> int:
        """Gives what the last piece's slope must gain to reach the head's phase."""
        gap = self._span + self._design.head // 2
        turned = self._tuning.phase(self._place + self._span)
        error = wrap(self._mark.angle - turned - self._forecast(gap))
        if (self._method == LOOP and abs(error) > self._powers.half_slip) or (
            self._ambiguity.settled and self._is_wild(error)
        ):
            self._lose()
        elif self._method == PILOTS and self._share < ONE and not self._ambiguity.settled:
            self._ambiguity.weigh_gap(gap + HALF_PILOT, error, SHARPNESSES[self._quality.grade])
        return scale(error >> 8, exp(level_of(ONE * 256) - log(gap)))

    def _take_header(self, header: Event) -> None:
        """All that may still put the frame before in doubt."""
        design = self._design
        mark = self._mark
        symbols = header.length + design.preamble
        count_level = log(symbols)
        mark.measure(header.total_re, header.total_im, count_level - FINE_BITS * OCTAVE)
        self._quality.add(header, symbols, mark.level)
        if design.precoded and self._amplitude.marks:
            self._quality.follow_pilots(self._amplitude.level)
        self._out.esn0 = self._quality.esn0

        if design.precoded:
            turned = self._tuning.phase(self._place + self._span)
            pilots_phase = wrap(self._forecast(self._span) + turned - self._precoding)
        step = self._tuning.retune(header, symbols)
        self._slope = wrap(self._slope - step)
        if abs(self._slope) > _WIDEST_SLOPE:
            self._lose()
        parts_level = log(symbols - design.head) + level_of(design.head)
        re = times(header.head_re, 1 << FINE_BITS)
        im = times(header.head_im, 1 << FINE_BITS)
        mark.split(re, im, parts_level, count_level, self._quality.snr_level)
        mark.offset -= in_aliases(self._tuning.correction)
        if self._share < ONE:
            self._weigh_mark()
        else:
            self._slope = self._lost = self._amplitude.marks = 0
            self._first_offset = mark.offset
            self._first_weight = mark.weight
        header_slope = self._slope + self._tuning.correction
        self._phase = wrap(mark.angle + times(header_slope, symbols >> 1))
        if design.precoded:
            self._precoding = wrap(self._phase - pilots_phase - times(header_slope, symbols))
            if self._method == PILOTS and header.has_pilots and not self._unsure:
                self._is_bridged = 1

    def _open(self, header: Event) -> None:
        level = self._mark.level
        if not self._design.precoded:
            if not self._amplitude.fits(level):
                self._amplitude.marks = 0
            self._amplitude.add(level)
            level = self._amplitude.level
        self._out.gain = gain_for(level)
        self._out.id = header.id
        self._span = self._place = 0
        self._order = header.order
        self._method = CARRY
        if self._order:
            self._powers.begin(self._order, self._quality.grade, level)
        if header.has_pilots:
            self._method = PILOTS
        elif (
            self._order
            and self._powers.can_follow
            and not (self._design.precoded and self._order != 1)
        ):
            if not self._powers.reaches(self._slope):
                self._ambiguity.reset()
            self._method = LOOP if self._ambiguity.settled else SEARCH
        self._unsure = 0 if self._method < SEARCH and self._ambiguity.settled else 1

    def _weigh_mark(self) -> None:
        error = self._mark.offset - in_aliases(self._slope)
        self._ambiguity.weigh_frequency(self._mark.weight, error)
        self._slope += self._ambiguity.decide()
        if not self._ambiguity.settled:
            self._unsure = 1

    def _is_wild(self, error: int) -> bool:
        """A link with more phase noise than the Typical mask is allowed more, up to a point."""
        usual = min(times(self._wander >> 8, 7 * 256), TURN // 6)
        return abs(error) > max(TOLERANCES[self._quality.grade], usual)

    def _lose(self) -> None:
        """Nothing more is learnt until the next header, and all starts afresh there."""
        self._unsure = self._lost = 1
        self._share = ONE
        self._forgiving = 0
        self._ambiguity.reset()

    def _forecast(self, symbols: int) -> int:
        return wrap(times(self._slope, symbols) + self._phase)

    def _add(self, slope: int) -> None:
        self._out.add(self._phase, slope)
        self._held += 1

    def _release(self, pieces: int) -> None:
        if pieces:
            self._out.release(self._unsure, pieces)
            self._held -= pieces
