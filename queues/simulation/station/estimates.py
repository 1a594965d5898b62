"""A station's figures and their 95% intervals, from the totals of its replications."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from queues.frozen import FrozenMapping
from queues.simulation.experiment import interval
from queues.simulation.station import kernels as k
from queues.simulation.station.lengths import service_time
from queues.stations.figures import Estimates
from queues.stations.station import Station


class Bounded(NamedTuple):
    value: float
    low: float
    high: float


def impossible(station: Station) -> set[int]:
    """The totals that must stay 0."""
    never = set()
    if station.waiting_room is None:
        never |= {k.TURNED_AWAY} if station.patience else {k.TURNED_AWAY, k.LOST}
    if station.waiting_room == 0 or (station.patience is not None and station.patience.mean == 0):
        never.add(k.WAITED)
    if station.interarrival is not None and station.service is not None:
        longest = station.service.quantile(1.0)
        if station.server_rates is not None:
            longest /= station.service.mean * min(station.server_rates)
        if longest <= station.interarrival.quantile(0.0) * (station.server_count or 0) * (1 + 1e-12):
            never |= {k.TURNED_AWAY, k.LOST, k.WAITED, k.DELAYED, k.LATE}
    return never


def estimates(station: Station, totals: np.ndarray, by_server: np.ndarray | None = None) -> Estimates:
    """From `totals[replication, quantity]` of the whole run, which comes with `by_server`, or of one step."""
    never, time, burst = impossible(station), totals[:, k.TIME], _burst(station)

    def share(column: int) -> Bounded:
        return Bounded(0.0, 0.0, 0.0) if column in never else _share(totals[:, column], totals[:, k.ARRIVED], burst)

    found = {
        "occupancy": _ratio(totals[:, k.BUSY], time * station.server_count, 1.0),
        "mean_present": _ratio(totals[:, k.PRESENT], time),
    }
    if totals[:, k.ARRIVED].any():
        shares = {"loss_probability": k.LOST, "blocking_probability": k.TURNED_AWAY, "wait_probability": k.DELAYED}
        found |= {name: share(column) for name, column in shares.items()}
        if station.within is not None:
            found["service_level"] = _complement(share(k.LATE))
    if started := totals[:, k.STARTED].sum():
        found["mean_wait_served"] = _ratio(totals[:, k.WAITED], totals[:, k.STARTED])
        if not totals[:, k.WAITED].any() and k.WAITED not in never:
            mean, scv = service_time(station)
            found["mean_wait_served"] = Bounded(0.0, 0.0, _unseen(started, burst) * mean * (1 + scv))
    utilisations = None
    if by_server is not None and station.server_rates is not None:
        utilisations = tuple(np.minimum(by_server.sum(axis=0) / time.sum(), 1).tolist())
    elif by_server is not None:
        found |= {name: _ratio(totals[:, column], time) for name, column in _contents(station).items()}
    values: dict[str, Any] = {name: each.value for name, each in found.items()}
    intervals = FrozenMapping({name: (each.low, each.high) for name, each in found.items()})
    return Estimates(**values, utilisations=utilisations, intervals=intervals)


def _contents(station: Station) -> dict[str, int]:
    """Customers who balk would free places in a finite room, so that run says nothing of them."""
    assert station.service is not None
    columns = {"mean_workload": k.WORK}
    if station.waiting_room is None or station.patience is None:
        columns |= {"mean_present_balking": k.PRESENT_SERVED, "mean_workload_balking": k.WORK_SERVED}
    finite = math.isfinite(station.service.scv)
    return {name: column for name, column in columns.items() if finite or column == k.PRESENT_SERVED}


def _ratio(amounts: np.ndarray, bases: np.ndarray, top: float = math.inf) -> Bounded:
    base = float(bases.mean()) or 1.0
    value = float(amounts.mean()) / base
    error = interval(value, (amounts - value * bases) / base).error
    low, high = value - error, value + error
    if 0 < (seen := np.count_nonzero(amounts)) <= len(amounts) / 2:
        # Too skewed for Student's interval: take the bursts as a Poisson count, each of an exponential size.
        high = max(high, value * float(special.fdtri(2 * seen + 2, 2 * seen, 0.975)) * (seen + 1) / seen)
    return Bounded(min(value, top), min(max(low, 0.0), top), min(high, top))


def _share(events: np.ndarray, customers: np.ndarray, burst: float) -> Bounded:
    if 2 * events.sum() > customers.sum():
        return _complement(_share(customers - events, customers, burst))
    return _ratio(events, customers, 1.0) if events.any() else Bounded(0.0, 0.0, _unseen(customers.sum(), burst))


def _complement(share: Bounded) -> Bounded:
    return Bounded(1 - share.value, 1 - share.high, 1 - share.low)


def _unseen(customers: float, burst: float) -> float:
    """The rule of three, for events that come `burst` at a time."""
    return min(3 * burst / float(customers), 1.0)


def _burst(station: Station) -> float:
    """An allowance for how many customers one spell of congestion touches: the queue's relaxation, in customers."""
    mean, scv = service_time(station)
    load = (station.mean_arrival_rate or 0.0) * mean / (station.server_count or 1)
    variability = scv + (1.0 if station.interarrival is None else min(station.interarrival.scv, 100.0))
    return max(variability / max(1 - min(load, 1 / load), 0.01) ** 2, 1.0)
