"""Reading the samples of a recording, in each file format."""
