"""The VL-SNR header of DVB-S2X: 900 symbols that open the payload of PLS values 129 and 131."""

from dataclasses import dataclass
from functools import cache

from plh.codes.phases import phases_from_bits
from plh.codes.standard import data_table

VLSNR_PLS = (129, 131)
VLSNR_HEADER_SYMBOLS = 900

QPSK_INDEX, DUMMY_INDEX = 0, 12
MARGIN_SYMBOLS = 2
"""The zeros at either end of the rows."""
ROW_SYMBOLS = 56
_ROWS = (
    0xFBF23E837F9BC4, 0x98708E0B39345E, 0xF6A2C9FE1B1737, 0x8418D95A6F997A,
    0x7B7D7B3E9FC9EA, 0x5E78BA03A6D51A, 0x279CC26543ECD0, 0x342B0498BF3D7D,
    0xADD036E9D5312F, 0x1061C6DF826237, 0x72D3E0907384C7, 0x3BD5ACEE25E2C9,
    0x59087D82615ADA, 0xE9AF0172CF9DA7, 0x3F4835A4063F07, 0x23C9AEECF2ED41,
)  # fmt: skip


@dataclass(frozen=True)
class VlsnrHeader:
    index: int
    pls: int
    """The PLS value of the frames that carry this header."""
    name: str
    phases: str

    @property
    def is_bpsk(self) -> bool:
        """Whether the frame's data is π/2-BPSK, as it is under all but two headers."""
        return self.index not in (QPSK_INDEX, DUMMY_INDEX)


@cache
def vlsnr_headers() -> tuple[VlsnrHeader, ...]:
    """All sixteen, by index."""
    return tuple(
        VlsnrHeader(
            index=int(row["index"]),
            pls=int(row["pls"]),
            name=f"{row['name']} {row['fecframe']}".strip(),
            phases=_phases(row["signs"]),
        )
        for row in data_table("vlsnr.csv")
    )


def _phases(signs: str) -> str:
    """The standard's rows, each inverted where its sign is 1, with two zeros at either end."""
    ones = (1 << ROW_SYMBOLS) - 1
    rows = (row ^ ones * int(sign) for row, sign in zip(_ROWS, signs, strict=True))
    margin = "0" * MARGIN_SYMBOLS
    return phases_from_bits(margin + "".join(f"{row:0{ROW_SYMBOLS}b}" for row in rows) + margin)
