"""How well a receiver finds and follows frames. docs/receiver.md is the manual."""

from plh_sim.lock.false_alarms import FalseAlarms, count_false_alarms
from plh_sim.lock.measure import LockPoint, measure_lock
from plh_sim.lock.shared_carrier import SharedPoint, measure_shared
from plh_sim.lock.steps import StepPoint, measure_steps

__all__ = [
    "FalseAlarms",
    "LockPoint",
    "SharedPoint",
    "StepPoint",
    "count_false_alarms",
    "measure_lock",
    "measure_shared",
    "measure_steps",
]
