"""What word lengths cost, in decibels and in size."""

from plh_sim.precision.plot import loss_figure
from plh_sim.precision.search import smallest_design
from plh_sim.precision.stages import narrow_each_stage
from plh_sim.precision.study import Design, Study

__all__ = ["Design", "Study", "loss_figure", "narrow_each_stage", "smallest_design"]
