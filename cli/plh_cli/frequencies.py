"""Rates and frequencies as people write them: 2400000, 2.4e6, 2.4M, 333k or 333 kHz."""

import re
from decimal import Decimal

from plh.errors import PlhError, brief

_POWERS = {"": 0, "k": 3, "m": 6, "g": 9}  # nobody samples in millihertz
_QUANTITY = re.compile(
    r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*([kmg]?)\s*(hz|sps|s|s/s|sym/s|bd|baud)?",
    re.IGNORECASE | re.ASCII,
)


def parse_hertz(text: str, option: str) -> float:
    return _parse(text, option)[0]


def parse_rate(text: str, option: str) -> float:
    rate = parse_hertz(text, option)
    if not 1e-9 <= rate <= 1e15:
        raise PlhError(f"{option} is {brief(text)}; give a positive rate, such as 2.4M")
    return rate


def parse_offset(text: str, option: str, symbol_rate: float | None) -> float:
    """In cycles per symbol. A number with a prefix or a unit, such as 20k or 50Hz, is in hertz."""
    value, is_hertz = _parse(text, option)
    return in_cycles_per_symbol(value, option, symbol_rate) if is_hertz else value


def in_cycles_per_symbol(hertz: float, option: str, symbol_rate: float | None) -> float:
    if hertz and symbol_rate is None:
        raise PlhError(
            f"{option} is in hertz, and the file does not tell its sample rate; add --sample-rate"
        )
    return hertz / (symbol_rate or 1)


def _parse(text: str, option: str) -> tuple[float, bool]:
    """The value, and whether a prefix or a unit follows the number."""
    found = _QUANTITY.fullmatch(str(text).strip().replace("−", "-").replace("_", ""))
    if not found:
        raise PlhError(f"{option} is {brief(text)}; give a number such as 2.4e6, 2.4M or 333k")
    return float(Decimal(found[1]).scaleb(_POWERS[found[2].lower()])), bool(found[2] or found[3])
