"""What is said and written about the frames that were found."""

from plh.moved import submodules_on_demand

__getattr__ = submodules_on_demand(__name__)
