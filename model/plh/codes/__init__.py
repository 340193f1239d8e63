"""Codebooks: their words, their files, the built-in codes and the standard's tables."""

from plh.moved import submodules_on_demand

__getattr__ = submodules_on_demand(__name__)
