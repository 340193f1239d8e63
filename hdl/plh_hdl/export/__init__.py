"""From a core to Verilog and the files that go with it."""
