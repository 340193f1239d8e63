"""The floating-point decoders, and the shape that every decoder has."""

from plh.moved import submodules_on_demand

__getattr__ = submodules_on_demand(__name__)
