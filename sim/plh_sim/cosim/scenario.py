"""What the host asks of the bench inside the simulator, and what it hears back."""

from dataclasses import dataclass, field

from plh.bit_true.framing import Beat


@dataclass
class Scenario:
    """A stream to send after a reset."""

    name: str
    beats: list[Beat]
    outputs: int
    """How many beats must come out."""
    patience: int
    """Clocks to wait for each, and to listen after the last."""
    gaps: bool = False
    stalls: int = 0
    """The sink pauses at random, for up to this many clocks."""
    interrupted: list[Beat] = field(default_factory=list)
    """Sent first to a stalled sink, and cut off by a one-clock reset after `reset_after` clocks."""
    reset_after: int = 0
    chunk: int = 0
    """If not 0, wait for an output after each so many beats. An idle source simulates faster."""
    seed: int = 0
    controls: dict[str, int] = field(default_factory=dict)
    """The values of the inputs that belong to no stream."""
    listening: int = 0
    """If not 0, the clocks to listen after the last beat, in place of `patience`."""


@dataclass
class Observation:
    beats: list[Beat] = field(default_factory=list)
    taken_at: list[int] = field(default_factory=list)
    """The clock at which each input beat was taken."""
    offered_at: list[int] = field(default_factory=list)
    """The first clock at which each output beat was valid."""
    stalled: int = 0
    """Clocks for which an input beat had to wait."""
    violations: list[str] = field(default_factory=list)
    reports: list[Beat] = field(default_factory=list)
    """The beats of the receiver's `m_axis_frame`."""
    levels: dict[str, int] = field(default_factory=dict)
    """The final value of each output that belongs to no stream."""
    pulses: dict[str, int] = field(default_factory=dict)
    """How often each of those rose."""
    first_offer: int | None = None
    """The first clock at which an input beat was valid."""
