"""The parts of a frame's layout in hardware. The transmitter and the receiver share them."""
