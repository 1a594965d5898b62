"""Simulation of stations and of control models, and the statistics of its output."""

from queues.simulation.settings import Simulation

__all__ = ["Simulation"]
