"""The receiver core. Each file mirrors the one of the same name in `plh.receiver`."""
