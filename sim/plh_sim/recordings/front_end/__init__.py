"""The software receiver: from samples to the headers of frames."""
