"""Codebooks: their words, their files, the built-in codes and the standard's tables."""
