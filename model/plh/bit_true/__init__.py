"""The fixed-point arithmetic, and the models that give the cores' exact integers."""

from plh.moved import submodules_on_demand

__getattr__ = submodules_on_demand(__name__)
