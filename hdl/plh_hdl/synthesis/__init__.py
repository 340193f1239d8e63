"""Synthesis, placement and routing with the open tools of the `synth` extra."""

from plh_hdl.synthesis.boards import BOARDS, build_bitstream
from plh_hdl.synthesis.flow import ice40_netlist, synthesise
from plh_hdl.synthesis.report import Report
from plh_hdl.synthesis.targets import TARGETS

__all__ = ["BOARDS", "TARGETS", "Report", "build_bitstream", "ice40_netlist", "synthesise"]
