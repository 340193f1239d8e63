"""Carrier recovery, behind the receiver: the bit-true model. `plh_hdl.carrier` mirrors it.

Start with `stage`, which sums `blocks`, gives them to the `tracker`, and corrects the payload.
"""
