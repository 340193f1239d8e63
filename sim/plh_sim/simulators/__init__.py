"""The generated Verilog, compiled and called from Python."""

from plh.moved import submodules_on_demand

__getattr__ = submodules_on_demand(__name__)
