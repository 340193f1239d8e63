"""Designing a codebook for a list of modes."""

from plh.moved import submodules_on_demand

__getattr__ = submodules_on_demand(__name__)
