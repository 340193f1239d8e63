"""Amaranth components, Verilog export and synthesis."""

from plh_hdl.export.verilog import generate_verilog
from plh_hdl.gateware.config import CoreConfig

# Importing a component makes its kind of core known. Messages list them in this order.
# isort: off
from plh_hdl.gateware.decoder import HeaderDecoder
from plh_hdl.gateware.encoder import HeaderEncoder
from plh_hdl.gateware.deframer import Deframer
from plh_hdl.receiver.core import Receiver
from plh_hdl.transmitter.core import Transmitter

__all__ = [
    "CoreConfig",
    "Deframer",
    "HeaderDecoder",
    "HeaderEncoder",
    "Receiver",
    "Transmitter",
    "generate_verilog",
]
