"""The work that a station is offered, and whether its servers can keep up."""

import math

from mdp.errors import InputError
from queues.stations.station import Station

MAX_SERVERS = 10_000_000


class NotStableError(InputError):
    """Nobody leaves, and the servers cannot keep up."""


def offered_load(station: Station) -> float:
    """The mean number of servers that all arrivals would keep busy; for unequal servers, of their mean speed."""
    assert station.mean_arrival_rate is not None
    if station.server_rates is not None:
        return station.mean_arrival_rate * len(station.server_rates) / math.fsum(station.server_rates)
    assert station.service is not None
    return station.mean_arrival_rate * station.service.mean


def loses_customers(station: Station) -> bool:
    return station.patience is not None or station.waiting_room is not None


def fewest_stable(station: Station) -> int:
    """The fewest servers with which the queue does not grow for ever."""
    load = offered_load(station)
    if loses_customers(station) or not load:
        return 0
    # 200/h times 3 min is 10 servers' work, whichever way the product is rounded.
    return math.floor(load * (1 + 1e-14)) + 1


def demand_sane_load(station: Station) -> None:
    load = offered_load(station)
    if station.mean_arrival_rate and not 1e-150 < load < 1e12:
        raise InputError(f"the offered load (arrival rate times service time) is {load:g}; check the units of both")


def demand_stable(station: Station) -> None:
    demand_sane_load(station)
    if (station.server_count or 0) < (needed := fewest_stable(station)):
        raise NotStableError(
            f"the station is not stable: with servers = {station.server_count} it cannot keep up with an offered load "
            f"of {offered_load(station):.6g}, and nobody leaves; use at least {needed} server{'s' * (needed > 1)}, "
            "or give a patience or a waiting_room"
        )
