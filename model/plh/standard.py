"""Facts of DVB-S2 and S2X (ETSI EN 302 307-1 and -2): headers, ModCods and frame lengths."""

import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from plh.phases import phases_from_bits, turn

SHORTEST_FRAME = 3330
HEADER_SYMBOLS = 90
SOF = phases_from_bits(f"{0x18D2E82:026b}")

_GENERATOR = (0x90AC2DDD, 0x55555555, 0x33333333, 0x0F0F0F0F, 0x00FF00FF, 0x0000FFFF, 0xFFFFFFFF)
_SCRAMBLER = 0x719D83C953422DFA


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
    for row in _table("constellations.csv"):
        points.setdefault(row["modcod"], []).append(complex(float(row["i"]), float(row["q"])))
    return tuple(
        ModCod(
            number=int(row["modcod"]),
            name=row["name"],
            pls=int(row["pls"]),
            threshold_db=float(row["esn0_db"]),
            points=tuple(points[row["modcod"]]),
        )
        for row in _table("modcods.csv")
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
        for row in _table("pls.csv")
    )


def _pls_name(row: dict[str, str]) -> str:
    if row["kind"] in ("dummy", "vlsnr"):
        return row["name"]
    kind = "" if row["kind"] == "data" else row["kind"].removesuffix("_with_length")
    pilots = "pilots" if row["pilots"] == "1" else ""
    return " ".join(filter(None, (kind, row["name"], row["fecframe"], pilots)))


def _table(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((files("plh") / "data" / name).read_text("utf-8").splitlines()))
