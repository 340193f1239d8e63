"""From a core to Verilog and the files that go with it."""

from plh.moved import submodules_on_demand

__getattr__ = submodules_on_demand(__name__)
