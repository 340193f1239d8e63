"""Co-simulation: cocotb drives the generated Verilog, and the models say what must come out."""
