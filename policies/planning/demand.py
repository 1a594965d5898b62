"""What is offered in each interval."""

from dataclasses import dataclass, replace

import numpy as np

from queues.distributions import Exponential
from queues.stations import Station
from queues.units import Measured


@dataclass(frozen=True, eq=False)
class Demand:
    """An entry for each interval, by queue and then by start. Times are seconds; a queue's intervals never overlap."""

    start: np.ndarray
    length: np.ndarray
    volume: np.ndarray
    """The expected number of arrivals."""
    handle_time: np.ndarray
    """The mean service time; positive wherever the volume is."""
    queue: np.ndarray
    """Queues are numbered from 0, and each has its own servers."""

    @property
    def arrival_rate(self) -> np.ndarray:
        return self.volume / self.length

    @property
    def load(self) -> np.ndarray:
        return self.arrival_rate * self.handle_time

    def station_in(self, interval: int, station: Station) -> Station:
        """`station` with this interval's arrivals, and its service stretched to this interval's mean."""
        mean, service = float(self.handle_time[interval]), station.service
        if service is None or isinstance(service, Exponential):
            service = Exponential(Measured(mean))
        elif service.mean != mean:
            service = service.scaled(mean / service.mean)
        return replace(station, arrival_rate=Measured(self.volume[interval] / self.length[interval]), service=service)

    def peak(self, servers: np.ndarray, among: np.ndarray | slice = slice(None)) -> int:
        """The most servers at work at one time, over all queues."""
        start, counts = self.start[among], servers[among]
        if not self.queue.any():
            return int(counts.max())
        # A stable sort puts those who stop at an instant before those who begin at it.
        order = np.argsort(np.concatenate([start + self.length[among], start]), kind="stable")
        return int(np.cumsum(np.concatenate([-counts, counts])[order]).max())
