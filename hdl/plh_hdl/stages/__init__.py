"""The pipeline stages that the cores are built from."""
