"""Carrier recovery in gateware. `plh.carrier` is its model. Start with `stage`.

What happens to every symbol is logic: `blocks` and `corrector`. What happens once a block is the
model's own tracker, which `compiler` turns into a `program` for a small `processor`.
"""
