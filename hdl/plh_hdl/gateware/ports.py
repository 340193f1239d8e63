"""A core's ports as data. Its component, Verilog, benches and hand-off files all follow them."""

from dataclasses import dataclass
from typing import NamedTuple

from plh.bit_true.arithmetic import Arithmetic
from plh.bit_true.results import Field, whole_bytes


class Part(NamedTuple):
    """What a stream's `tdata`, `tuser` or `tlast` carries."""

    bits: int
    meaning: str
    fields: tuple[Field, ...]
    label: str = ""
    """If given, the Verilog has a wire LABEL_FIELD for each field, to read in a waveform."""


@dataclass(frozen=True)
class Port:
    name: str
    direction: str
    bits: int
    meaning: str
    fields: tuple[Field, ...] = ()
    label: str = ""
    usual: int = 0
    """What a bench ties it to, if it is an input that belongs to no stream."""


class Role(NamedTuple):
    """What one of the three possible streams is called, wherever it appears."""

    axi: str
    typed: str
    """In `with_streams()`."""
    beats: str
    """In test vectors and in what a bench observes."""
    file: str


INPUT = Role("s_axis", "i", "inputs", "in")
OUTPUT = Role("m_axis", "o", "outputs", "out")
REPORTS = Role("m_axis_frame", "frames", "reports", "frames")


@dataclass(frozen=True)
class Stream:
    """An AXI4-Stream. `offered` and `taken` are the meanings of `tvalid` and `tready`."""

    role: Role
    offered: str
    taken: str
    tdata: Part
    tuser: Part | None = None
    tlast: Part | None = None

    @property
    def name(self) -> str:
        return self.role.axi

    @property
    def is_input(self) -> bool:
        return self.role == INPUT

    @property
    def parts(self) -> dict[str, Part]:
        parts = {"tdata": self.tdata, "tuser": self.tuser, "tlast": self.tlast}
        return {signal: part for signal, part in parts.items() if part}

    @property
    def carried(self) -> list[Port]:
        """The ports that make up a beat."""
        return self.ports[2:]

    @property
    def ports(self) -> list[Port]:
        along, against = ("input", "output") if self.is_input else ("output", "input")
        return [
            Port(f"{self.name}_tvalid", along, 1, self.offered),
            Port(f"{self.name}_tready", against, 1, self.taken),
            *(Port(f"{self.name}_{signal}", along, *part) for signal, part in self.parts.items()),
        ]


CLOCK_AND_RESET = (
    Port("aclk", "input", 1, "Clock"),
    Port(
        "aresetn", "input", 1, "Synchronous reset, active low. It holds every tvalid and tready low"
    ),
)


def symbol(arithmetic: Arithmetic, label: str) -> Part:
    bits, half = arithmetic.input_bits, whole_bytes(arithmetic.input_bits)
    layout = f"I in [{half - 1}:0], Q in [{2 * half - 1}:{half}]: {bits}-bit two's complement"
    fields = Field("i", 0, bits, True, "I"), Field("q", half, bits, True, "Q")
    return Part(2 * half, layout + ", sign-extended" * (bits < half), fields, label)


def number(name: str, meaning: str, bits: int = 1) -> Part:
    """A part that is one unsigned number, or one flag."""
    return Part(bits, meaning, (Field(name, 0, bits, False, meaning),))


def record(meaning: str, fields: tuple[Field, ...], label: str) -> Part:
    """A part that ends with its last field."""
    return Part(max(field.offset + field.bits for field in fields), meaning, fields, label)
