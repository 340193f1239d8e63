"""Rewrites the Verilog that Yosys writes, one operator a line, into Verilog that people can read.

The logic does not change. Whatever statement these steps do not recognise stays as it is.
"""
