"""Codebooks and decoders for satellite physical-layer headers, in float and bit-true form."""

from importlib.metadata import version

from plh.arithmetic import Arithmetic
from plh.baselines import GenieDecoder, SimpleDecoder, StandardDecoder
from plh.builtin import load_code
from plh.codebook import Codebook, Word
from plh.codebook_file import read_codebook, write_codebook
from plh.decisions import Decisions, Decoder
from plh.errors import PlhError, PlhWarning
from plh.fixed import FixedDecoder
from plh.golden import FloatDecoder
from plh.levels import default_level, set_level
from plh.quantised import quantise
from plh.reference import ReferenceDecoder
from plh.strategy2 import Powers, Strategy2Decoder, estimate_powers

__version__ = version("plh")

__all__ = [
    "Arithmetic",
    "Codebook",
    "Decisions",
    "Decoder",
    "FixedDecoder",
    "FloatDecoder",
    "GenieDecoder",
    "PlhError",
    "PlhWarning",
    "Powers",
    "ReferenceDecoder",
    "SimpleDecoder",
    "StandardDecoder",
    "Strategy2Decoder",
    "Word",
    "default_level",
    "estimate_powers",
    "load_code",
    "quantise",
    "read_codebook",
    "set_level",
    "write_codebook",
]
