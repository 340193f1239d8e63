"""Reading the samples of a recording, in each file format."""

from plh.moved import submodules_on_demand

__getattr__ = submodules_on_demand(__name__)
