"""Amaranth components, Verilog export and synthesis."""

from plh_hdl.config import CoreConfig
from plh_hdl.decoder import HeaderDecoder
from plh_hdl.deframer import Deframer
from plh_hdl.encoder import HeaderEncoder
from plh_hdl.verilog import generate_verilog

__all__ = ["CoreConfig", "Deframer", "HeaderDecoder", "HeaderEncoder", "generate_verilog"]
