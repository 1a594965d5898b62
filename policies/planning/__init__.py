"""Servers for every interval of a day or a year, and a simulation of how such a plan fares."""

from policies.planning.demand import Demand
from policies.planning.levels import Levels, staff_intervals

__all__ = ["Demand", "Levels", "staff_intervals"]
