"""Channel, error rates, recordings and co-simulation."""

from plh.moved import submodules_on_demand

__getattr__ = submodules_on_demand(__name__)
