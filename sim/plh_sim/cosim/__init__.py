"""Co-simulation: cocotb drives the generated Verilog, and the models say what must come out."""

from plh.moved import submodules_on_demand

__getattr__ = submodules_on_demand(__name__)
