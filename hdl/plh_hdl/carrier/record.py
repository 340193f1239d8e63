"""What the stage adds to the receiver's record: its timing, and the datasheet's words."""

from plh.carrier.design import AMPLITUDE, traits_of
from plh.carrier.powers import LEAST_ESN0_DB
from plh.codes.layout import Layout
from plh.codes.payload import PILOT_PERIOD, PILOT_SPACING
from plh.receiver.parameters import ReceiverParameters
from plh_hdl.carrier.corrector import BUFFER_BITS

HEADER_CLOCKS = 1020
PILOT_CLOCKS = 720
FOLLOWED_CLOCKS, GATHERED_CLOCKS, COUNTED_CLOCKS = 118, 67, 20
"""The tracker's time for a header, a pilot block, and a block of data: without pilots, with pilots
and a power, and with pilots alone. Over a frame, they bound what the program takes."""

LONGEST_SILENCE = 6000
"""More clocks than the tracker takes over a header and all the blocks that are held back."""

TAG = "; [18] is 1 where the core does not vouch for the correction"
CUT_POINTS = (
    "w:u.core.carrier.tracker.value",
    "w:u.core.carrier.tracker.written__*",
    "w:u.core.carrier.pieces.ready",
    "w:u.core.carrier.corrector.full",
    "w:u.core.carrier.corrector.fetched",
    "w:u.core.carrier.corrector.*saturated_?",
)


def tracker_clocks(layout: Layout) -> int:
    traits, symbols = traits_of(layout), layout.payload_symbols or 0
    if not traits.has_pilots:
        return HEADER_CLOCKS + FOLLOWED_CLOCKS * -(-symbols // traits.block)
    pilots, tail = divmod(symbols, PILOT_PERIOD)
    blocks = pilots * -(-PILOT_SPACING // traits.block) + -(-tail // traits.block)
    each = GATHERED_CLOCKS if traits.order else COUNTED_CLOCKS
    return HEADER_CLOCKS + pilots * PILOT_CLOCKS + blocks * each


def keeps_up(parameters: ReceiverParameters) -> bool:
    """Whether the tracker needs no more clocks for any frame than it has symbols."""
    frames = (one for one in parameters.frames.layouts if one.frame_symbols)
    return all(tracker_clocks(one) <= (one.frame_symbols or 0) for one in frames)


def notes(parameters: ReceiverParameters) -> tuple[str, ...]:
    unit, delay = AMPLITUDE * parameters.arithmetic.full_scale, parameters.schedule.report_delay
    served = (
        "With pilots every constellation is served. Without them QPSK is served from "
        f"{LEAST_ESN0_DB[4]:g} dB and 8PSK from {LEAST_ESN0_DB[8]:g} dB."
    )
    flush = (
        f"Flush: a payload's end waits for the next header, so send {delay} more symbols, such as "
        "zeros, after the last frame's last."
    )
    if parameters.precoded:
        served = (
            "Precoded: each frame's gain and phase come from its header, and the pilots leave "
            "turned by their inverse. Data without pilots is not served."
        )
        longest = PILOT_PERIOD + parameters.frames.window + 1
        flush += f" If they open another frame, send {max(longest, delay)}."
    return (
        f"Carrier recovery: phase and gain are corrected, to an amplitude of {unit:g}. " + served,
        "m_axis_tuser[18] is 1 while the core settles, after a slip or a jump in frequency, and on "
        "any frame that is not served, such as VL-SNR. It stays 1 to the frame's end, and may rise "
        "late, so trust a frame only if it is 0 on the last symbol.",
        f"{flush} A symbol stays inside for up to {1 << BUFFER_BITS} clocks more than without "
        "carrier recovery, so a report may come before the end of the payload before it.",
        "scrambler_root must be right even while descramble is low, or the pilots cannot be read.",
    )
