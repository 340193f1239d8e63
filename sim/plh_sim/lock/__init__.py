"""How well a receiver finds and follows frames. docs/receiver.md is the manual."""

from plh_sim.lock.false_alarms import FalseAlarms, count_false_alarms
from plh_sim.lock.measure import LockPoint, measure_lock

__all__ = ["FalseAlarms", "LockPoint", "count_false_alarms", "measure_lock"]
