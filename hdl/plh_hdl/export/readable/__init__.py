"""Rewrites the Verilog that Yosys writes, one operator a line, into Verilog that people can read.

The logic does not change. A statement that these steps do not know is refused.
"""
