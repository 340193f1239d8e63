"""A whole link: transmitter, channel and receiver, and what the data loses on the way."""

from plh_sim.link.measure import LinkPoint, measure_link

__all__ = ["LinkPoint", "measure_link"]
