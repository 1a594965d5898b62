"""One station: its description, and the formulas for its losses and waits."""

from queues.stations.station import Station

__all__ = ["Station"]
