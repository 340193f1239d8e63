"""The software receiver: from samples to the headers of frames."""

from plh.moved import submodules_on_demand

__getattr__ = submodules_on_demand(__name__)
