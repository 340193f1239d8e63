"""The numbers that the paper prints."""

TARGET_CER = 1e-5
MESSAGE_BITS = 6
MEAN_LENGTH = 30
LONGEST_DISTANCE = 26
MODCODS = (1, 2, 3, 6)
"""The weakest ModCod of each length."""
BEST_ALPHA = 0.5
SAFE_ALPHAS = (0.3, 0.7)
BETA = 0.2
STRATEGY_2_GAPS_DB = {1: -0.86, 2: -1.04, 3: -1.67, 6: -4.35}
OPERATIONS = {"standard": (127, 2, 1), "Strategy 1": (59, 2, 0), "Strategy 2": (124, 68, 1)}
"""Additions, products and table reads for one word."""
