"""The devices, and how each family's tools name things."""

from dataclasses import dataclass

from plh.errors import PlhError, brief


@dataclass(frozen=True)
class Family:
    """The patterns match cell types: in nextpnr's report if `counts_packed`, else in Yosys's."""

    synth: str
    placer: str | None
    lut_name: str
    luts: str
    brams: str
    dsps: str
    ffs: str
    """Always matched in Yosys's netlist, since an iCE40 cell hides its flip-flop."""
    counts_packed: bool = False


ICE40 = Family(
    "synth_ice40",
    "nextpnr-ice40",
    "logic cells",
    luts="ICESTORM_LC",
    brams="ICESTORM_(SP)?RAM",
    dsps="ICESTORM_DSP",
    ffs=r"SB_DFF\w*",
    counts_packed=True,
)
ECP5 = Family(
    "synth_ecp5",
    "nextpnr-ecp5",
    "LUT4s",
    luts="TRELLIS_COMB",
    brams="DP16KD",
    dsps="MULT18X18D|ALU54B",
    ffs="TRELLIS_FF",
    counts_packed=True,
)
GOWIN = Family(
    "synth_gowin -nowidelut",
    "nextpnr-himbaechel-gowin",
    "LUT4s and ALUs",
    luts=r"LUT\d|ALU|RAM16\w+",
    brams="(SP|SDP|DP|pROM)(X9)?B?",
    dsps=r"MULT\w+|ALU54D|PADD\d+",
    ffs=r"DFF\w*",
)
XILINX7 = Family(
    "synth_xilinx -flatten -noiopad",
    None,
    "LUT6s",
    luts=r"LUT\d|INV|SRL\w+|RAM\d+[MX]\w*",
    brams=r"RAMB\w+",
    dsps=r"DSP\w+",
    ffs=r"FD\w+",
)
CYCLONE_V = Family(
    "synth_intel_alm -family cyclonev -noiopad -noclkbuf",
    None,
    "ALUTs",
    luts=r"MISTRAL_(ALUT\w+|NOT|MLAB)",
    brams="MISTRAL_M10K",
    dsps=r"MISTRAL_MUL\w+",
    ffs="MISTRAL_FF",
)


@dataclass(frozen=True)
class Target:
    name: str
    device: str
    family: Family
    arguments: tuple[str, ...] = ()
    """What tells nextpnr the device."""
    pins: int = 0
    """A core with more ports than this is placed inside a wrapper."""
    mhz: float = 0
    """The clock that the placer aims for, unless told another."""
    wrapper_pins: str | None = None
    """The file in `constraints/`, where the placer will not choose pins itself."""


TARGETS = {
    target.name: target
    for target in (
        Target(
            "ice40-hx8k", "iCE40 HX8K, CT256", ICE40, ("--hx8k", "--package", "ct256"), 206, 125
        ),
        Target("ice40-up5k", "iCE40 UP5K, SG48", ICE40, ("--up5k", "--package", "sg48"), 39, 50),
        Target(
            "ecp5",
            "ECP5 LFE5U-25F, CABGA381, speed grade 8",
            ECP5,
            ("--25k", "--package", "CABGA381", "--speed", "8"),
            197,
            200,
        ),
        Target(
            "gowin",
            "Gowin GW1NR-LV9QN88PC6/I5",
            GOWIN,
            ("--device", "GW1NR-LV9QN88PC6/I5", "--vopt", "family=GW1N-9C", "--vopt", "cst=pins"),
            mhz=100,
            wrapper_pins="gowin_wrapper.cst",
        ),
        Target("xilinx7", "Xilinx 7 series", XILINX7),
        Target("cyclonev", "Intel Cyclone V", CYCLONE_V),
    )
}


def find_target(name: str) -> Target:
    if name.lower() not in TARGETS:
        raise PlhError(f"unknown target {brief(name)}; give one of {', '.join(TARGETS)}")
    return TARGETS[name.lower()]
