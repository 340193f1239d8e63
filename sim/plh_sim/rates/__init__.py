"""Measuring codeword error rates and gaps."""
