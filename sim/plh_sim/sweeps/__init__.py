"""Many error-rate points: their jobs, checkpoints and clusters."""

from plh.moved import submodules_on_demand

__getattr__ = submodules_on_demand(__name__)
