"""The cores, as Amaranth components, and their configuration."""
