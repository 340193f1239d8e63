"""The decoder's ports and timing in words, for the files that describe a core."""

import shlex
from dataclasses import dataclass

from plh.builtin import BUILT_IN
from plh.results import result_bits
from plh_hdl.config import CoreConfig
from plh_hdl.links import symbol_bits


@dataclass(frozen=True)
class Port:
    name: str
    direction: str
    bits: int
    meaning: str


CLOCK_AND_RESET = (
    Port("aclk", "input", 1, "Clock"),
    Port("aresetn", "input", 1, "Synchronous reset, active low; one clock is enough"),
)


def symbol_ports(config: CoreConfig) -> tuple[Port, ...]:
    bits, half = config.arithmetic.input_bits, symbol_bits(config.arithmetic) // 2
    layout = f"I in [{half - 1}:0], Q in [{2 * half - 1}:{half}]: {bits}-bit two's complement"
    return (
        Port("s_axis_tvalid", "input", 1, "A symbol is offered"),
        Port("s_axis_tready", "output", 1, "Low while the core cannot keep up; nothing is lost"),
        Port("s_axis_tdata", "input", 2 * half, layout + ", sign-extended" * (bits < half)),
        Port(
            "s_axis_tuser",
            "input",
            1,
            f"1 on a header's first symbol: opens a window of {config.code.max_length} symbols "
            "and abandons an open one",
        ),
    )


def decoder_ports(config: CoreConfig) -> tuple[Port, ...]:
    return (
        *CLOCK_AND_RESET,
        *symbol_ports(config),
        Port("m_axis_tvalid", "output", 1, "A result is offered: one per whole window, in order"),
        Port("m_axis_tready", "input", 1, "The result is taken"),
        Port("m_axis_tdata", "output", result_bits(config.arithmetic), "The result"),
    )


def decoder_notes(config: CoreConfig) -> list[str]:
    return [
        f"Latency: {config.latency} clocks from a window's last symbol to m_axis_tvalid.",
        f"Rate: a symbol a clock, with windows at least {config.clocks_per_header} clocks apart.",
        "Symbols outside a window are taken and ignored. On equal metrics the earlier word wins.",
        "The sum is that of r * j^-d over the word's digits d. "
        "The amplitude is |sum| / L, and the carrier phase is arg(sum) - 45 degrees.",
        f"A zero sum has the metric {config.arithmetic.metric.lowest}.",
    ]


def recreating_command(config: CoreConfig, code_file: str | None = None) -> str:
    """`code_file` is the bare name of the user's codebook file, if that is known."""
    code = config.code
    built_in = code.name in BUILT_IN and BUILT_IN[code.name]() == code
    source = code.name if built_in else code_file or f"{config.name}_code.json"
    return (
        f"plh verilog -o . --code {shlex.quote(source)} --alpha {config.arithmetic.alpha!r} "
        f"--input-bits {config.arithmetic.input_bits} --lanes {config.lanes} --name {config.name}"
    )
