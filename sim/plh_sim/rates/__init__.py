"""Measuring codeword error rates and gaps."""

from plh.moved import submodules_on_demand

__getattr__ = submodules_on_demand(__name__)
