"""The cores, as Amaranth components, and their configuration."""

from plh.moved import submodules_on_demand

__getattr__ = submodules_on_demand(__name__)
