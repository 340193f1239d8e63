"""The pipeline stages that the cores are built from."""

from plh.moved import submodules_on_demand

__getattr__ = submodules_on_demand(__name__)
