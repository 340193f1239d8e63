"""Test signals: whole frames of any codebook, as SigMF annotated with the truth."""

from plh_sim.generator.frames import Transmission, schedule
from plh_sim.generator.link import Link, frame_edges, waveform
from plh_sim.generator.sigmf_output import write_signal

__all__ = ["Link", "Transmission", "frame_edges", "schedule", "waveform", "write_signal"]
