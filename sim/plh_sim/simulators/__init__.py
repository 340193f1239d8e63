"""The generated Verilog, compiled and called from Python."""
