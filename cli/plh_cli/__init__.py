"""The `plh` command."""
