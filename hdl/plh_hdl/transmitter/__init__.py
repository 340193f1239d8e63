"""The transmitter core. `plh.transmitter` is its model."""
