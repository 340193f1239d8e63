"""The receiver core. Each file mirrors the one of the same name in `plh.receiver`."""

from plh.moved import submodules_on_demand

__getattr__ = submodules_on_demand(__name__)
