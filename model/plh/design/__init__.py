"""Designing a codebook for a list of modes."""
