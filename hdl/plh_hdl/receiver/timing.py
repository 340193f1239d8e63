"""Whether the core's clocks keep up with the model's schedule, which is counted in symbols.

If they do not, the core lowers `s_axis_tready` until it has caught up. Results never change.
"""

from plh.receiver.parameters import SEARCH_BITS, ReceiverParameters
from plh.receiver.schedule import BLOCK
from plh_hdl.receiver.capture import Capture
from plh_hdl.receiver.controller import FINISH_CLOCKS, TICK_CLOCKS
from plh_hdl.receiver.judge import judge_latency
from plh_hdl.receiver.payload import PAYLOAD_CLOCKS
from plh_hdl.receiver.rotator import rotator_latency
from plh_hdl.receiver.schedule import HOLD_FROM
from plh_hdl.stages.energy import symbol_energy_latency

REPORT_CLOCKS = 1 + FINISH_CLOCKS + 1
"""From the edge that takes the symbol at which the model reports, to the first edge with the
report's `tvalid`: the input's register, the control, and the port's. It holds at full rate."""

_SWEEP_OVERRUN = 57
"""The most trials that a sweep takes beyond those in its schedule. To go on for so long it needs
28 new bests, one in every two trials, and noise gives those with a chance under 2^28 / 28!."""


def job_clocks(parameters: ReceiverParameters, decoder_latency: int) -> int:
    """From one verdict to the next, when jobs follow each other at once."""
    turning = rotator_latency(parameters.header_rotator)
    play = 2 + Capture.latency + turning + parameters.frames.window
    replay = play + symbol_energy_latency(SEARCH_BITS) if parameters.frames.lengths_vary else 0
    return TICK_CLOCKS + play + decoder_latency + 1 + replay + judge_latency(parameters)


def decoder_budget(parameters: ReceiverParameters) -> int:
    """The most latency that the decoder may have, for a job to end in the time that it is given."""
    schedule = parameters.schedule
    blocks = schedule.trial_blocks if schedule.searches_while_locked else schedule.check_blocks
    return BLOCK * blocks - job_clocks(parameters, 0)


def full_rate(parameters: ReceiverParameters, decoder_latency: int) -> tuple[bool, bool]:
    """Whether the core takes a symbol in every clock while searching, and while locked."""
    # Reports come on block boundaries, so a payload may be a block late when the next is due.
    late = BLOCK - 1 + PAYLOAD_CLOCKS - int(parameters.frames.header_lengths.min())
    in_time = decoder_latency <= decoder_budget(parameters)
    return (
        in_time and parameters.schedule.searches_while_locked,
        in_time and late + TICK_CLOCKS <= HOLD_FROM,
    )


def longest_wait(parameters: ReceiverParameters, decoder_latency: int) -> int:
    """A bound on the clocks for which a working core, with its outputs ready, does nothing."""
    schedule = parameters.schedule
    jobs = 2 if schedule.trial_blocks else schedule.trials + _SWEEP_OVERRUN
    return jobs * job_clocks(parameters, decoder_latency)
