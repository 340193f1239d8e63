"""Facts of DVB-S2 and S2X (ETSI EN 302 307-1 and -2): headers, ModCods and frame lengths."""

import cmath
import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from plh.codes.phases import phases_from_bits, turn

SHORTEST_FRAME = 3330
HEADER_SYMBOLS = 90
SOF = phases_from_bits(f"{0x18D2E82:026b}")

_GENERATOR = (0x90AC2DDD, 0x55555555, 0x33333333, 0x0F0F0F0F, 0x00FF00FF, 0x0000FFFF, 0xFFFFFFFF)
_SCRAMBLER = 0x719D83C953422DFA

# The outer rings' radii against the innermost, for the APSK of S2 and of S2X's short frames.
_RADII = {
    72: (3.15,), 76: (2.85,), 80: (2.75,), 84: (2.70,), 88: (2.60,), 92: (2.57,),
    96: (2.84, 5.27), 100: (2.72, 4.87), 104: (2.64, 4.64), 108: (2.54, 4.33), 112: (2.53, 4.30),
    236: (3.32,), 238: (3.50,), 240: (3.70,), 242: (3.70,), 244: (2.85,),
    246: (2.84, 5.54), 248: (2.84, 5.26),
}  # fmt: skip


@dataclass(frozen=True)
class ModCod:
    number: int
    name: str
    pls: int
    threshold_db: float
    points: tuple[complex, ...]


@dataclass(frozen=True)
class PlsValue:
    value: int
    name: str
    kind: str
    """data, dummy, vlsnr, reserved_with_length, reserved or undefined."""
    pilots: bool | None
    slots: int | None
    frame_symbols: int | None
    threshold_db: float | None


@cache
def header_phases(pls: int) -> str:
    """The 90 symbols that announce a PLS value, SOF first."""
    word = 0
    for place, row in enumerate(_GENERATOR):
        if pls & (0x80 >> place):
            word ^= row
    pairs = "".join(f"{bit}{int(bit) ^ (pls & 1)}" for bit in f"{word:032b}")
    coded = phases_from_bits(f"{int(pairs, 2) ^ _SCRAMBLER:064b}")
    return SOF + turn(coded, pls >> 7)


@cache
def modcods() -> tuple[ModCod, ...]:
    """The 39 S2X ModCods for normal frames, by rising threshold."""
    points: dict[str, list[complex]] = {}
    for row in data_table("constellations.csv"):
        points.setdefault(row["modcod"], []).append(complex(float(row["i"]), float(row["q"])))
    return tuple(
        ModCod(
            number=int(row["modcod"]),
            name=row["name"],
            pls=int(row["pls"]),
            threshold_db=float(row["esn0_db"]),
            points=tuple(points[row["modcod"]]),
        )
        for row in data_table("modcods.csv")
    )


@cache
def pls_values() -> tuple[PlsValue, ...]:
    """All 256 PLS values, in order."""
    return tuple(
        PlsValue(
            value=int(row["pls"]),
            name=_pls_name(row),
            kind=row["kind"],
            pilots=row["pilots"] == "1" if row["pilots"] else None,
            slots=int(row["slots"]) if row["slots"] else None,
            frame_symbols=int(row["frame_symbols"]) if row["frame_symbols"] else None,
            threshold_db=float(row["esn0_db"]) if row["esn0_db"] else None,
        )
        for row in data_table("pls.csv")
    )


def payload_points(pls: int) -> tuple[complex, ...] | None:
    """The constellation that a PLS value announces, at any scale; None if it names none."""
    value = pls_values()[pls]
    if value.kind != "data":
        return None
    first = pls & ~1 if pls >> 7 else pls & ~3
    for modcod in modcods():
        if modcod.pls == first:
            return modcod.points
    if first not in _RADII:
        return _ring(8, 1, 0) if value.name.startswith("8PSK") else _ring(4, 1, 0.5)
    middle, *outer = _RADII[first]
    points = _ring(4, 1, 0.5) + _ring(12, middle, 0.5)
    return points + _ring(16, outer[0], 0.5 if pls >> 7 else 0) if outer else points


def _ring(count: int, radius: float, first_step: float) -> tuple[complex, ...]:
    return tuple(cmath.rect(radius, cmath.tau * (n + first_step) / count) for n in range(count))


def standard_value(word_id: int, phases: str) -> PlsValue | None:
    """The PLS value that a codebook's word is, if it is one."""
    is_standard = word_id < len(pls_values()) and phases == header_phases(word_id)
    return pls_values()[word_id] if is_standard else None


def _pls_name(row: dict[str, str]) -> str:
    if row["kind"] in ("dummy", "vlsnr"):
        return row["name"]
    kind = "" if row["kind"] == "data" else row["kind"].removesuffix("_with_length")
    pilots = "pilots" if row["pilots"] == "1" else ""
    return " ".join(filter(None, (kind, row["name"], row["fecframe"], pilots)))


def data_table(name: str) -> list[dict[str, str]]:
    """The rows of a CSV file in the package's data folder."""
    return list(csv.DictReader((files("plh") / "data" / name).read_text("utf-8").splitlines()))
