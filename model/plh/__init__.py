"""Codebooks and decoders for satellite physical-layer headers, in float and bit-true form."""

from importlib.metadata import version

from plh import moved  # noqa: F401
from plh.bit_true.arithmetic import Arithmetic
from plh.bit_true.fixed import FixedDecoder
from plh.bit_true.precision import Precision
from plh.bit_true.quantised import quantise
from plh.bit_true.reference import ReferenceDecoder
from plh.bit_true.tracing import trace
from plh.codes.builtin import load_code
from plh.codes.codebook import Codebook, Word
from plh.codes.codebook_file import read_codebook, write_codebook
from plh.codes.payload import gold_root
from plh.decoders.baselines import GenieDecoder, SimpleDecoder, StandardDecoder
from plh.decoders.decisions import Decisions, Decoder
from plh.decoders.golden import FloatDecoder
from plh.decoders.strategy2 import Powers, Strategy2Decoder, estimate_powers
from plh.errors import PlhError, PlhWarning
from plh.levels import any_level, default_level, set_level
from plh.receiver import FixedReceiver, Reception
from plh.transmitter import Emission, FixedTransmitter

__version__ = version("plh")

__all__ = [
    "Arithmetic",
    "Codebook",
    "Decisions",
    "Decoder",
    "Emission",
    "FixedDecoder",
    "FixedReceiver",
    "FixedTransmitter",
    "FloatDecoder",
    "GenieDecoder",
    "PlhError",
    "PlhWarning",
    "Powers",
    "Precision",
    "Reception",
    "ReferenceDecoder",
    "SimpleDecoder",
    "StandardDecoder",
    "Strategy2Decoder",
    "Word",
    "any_level",
    "default_level",
    "estimate_powers",
    "gold_root",
    "load_code",
    "quantise",
    "read_codebook",
    "set_level",
    "trace",
    "write_codebook",
]
