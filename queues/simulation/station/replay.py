"""Runs a log's own customers through a station."""

from typing import NamedTuple

import numpy as np

from mdp.errors import InputError
from queues.simulation.station.line import BLOCKED, SERVED, rounding, serve
from queues.stations.figures import Figures
from queues.stations.station import Station


class Customers(NamedTuple):
    arrival: np.ndarray
    service: np.ndarray
    patience: np.ndarray | None
    duration: float
    drawn: bool
    """Whether any time was drawn at random."""
    warnings: tuple[str, ...]

    @property
    def arrival_rate(self) -> float:
        return len(self.arrival) / self.duration

    @property
    def load(self) -> float:
        return float(self.service.sum()) / self.duration


def customers(station: Station) -> Customers:
    """Those who are replayed. A log has no service time for one who abandoned, nor a patience for one who did not.

    So without a stated patience, only the served are replayed, and nobody leaves. With one, everybody is, each with
    a drawn patience, and those who abandoned draw one of the log's service times.
    """
    assert station.log is not None
    if "arrival_rate" not in station.log.taken:
        raise InputError('method = "replay" takes the arrivals from the log; drop arrival_rate and interarrival')
    if station.server_rates is not None:
        raise InputError('method = "replay" needs equal servers; give servers in place of server_rates')
    assert station.service is not None
    log, warnings = station.log.log, []
    rng = np.random.default_rng(station.simulation.seed if station.simulation else 0)
    kept, left = np.ones(len(log), bool), int((~log.served).sum())
    if log.service is None or "service" not in station.log.taken:
        service, drawn = station.service.sample(rng, len(log)), station.service.scv > 0
        warnings.append("Service times are drawn from the station's service, and are not the log's.")
    elif station.patience is None:
        service, kept, drawn = log.service, log.served, False
        if left:
            warnings.append(
                f"The {left:,} customers who abandoned ({left / len(log):.1%}) have no service time and are left out, "
                "so the demand is understated; give the station a patience to replay them too."
            )
    else:
        service, drawn = np.where(log.served, log.service, rng.choice(log.service_times, len(log))), left > 0
        if left:
            warnings.append(f"The {left:,} customers who abandoned are given service times drawn from the others'.")
    patience = None if station.patience is None else station.patience.sample(rng, len(log))
    drawn = drawn or (station.patience is not None and station.patience.scv > 0)
    arrival = log.arrival[kept]
    return Customers(arrival - arrival[0], service[kept], patience, log.duration, drawn, tuple(warnings))


def replay(station: Station, given: Customers) -> Figures:
    """The figures of these very customers, from an empty start until the last has left."""
    servers = station.servers or 0
    if not servers:
        level = None if station.within is None else 0.0
        return Figures(loss_probability=1.0, wait_probability=1.0, service_level=level)
    fates = serve(given.arrival, given.service, given.patience, servers=servers, waiting_room=station.waiting_room)
    served = fates.outcome == SERVED
    stay = fates.wait + np.where(served, given.service, 0.0)
    time = given.duration + float((given.arrival + stay).max() - given.arrival[-1])
    tie = rounding(float(given.arrival[-1]), float(given.service.mean()))
    return Figures(
        loss_probability=(~served).mean(),
        blocking_probability=(fates.outcome == BLOCKED).mean(),
        wait_probability=fates.delayed.mean(),
        mean_wait_served=fates.wait[served].mean(),
        service_level=None if station.within is None else (served & (fates.wait <= station.within + tie)).mean(),
        occupancy=min(given.service[served].sum() / (servers * time), 1.0),
        mean_present=stay.sum() / time,
    )
