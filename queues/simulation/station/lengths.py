"""How long a station's replications are, in customers. Caps are counts, not times, so that answers can be repeated."""

import math

from mdp.errors import InputError
from queues.simulation.settings import Simulation
from queues.stations.station import Station

REPLICATIONS = 32
CAP = 120_000_000
"""About ten seconds of one core."""
MAX_BUSY = 200_000
BRIEF = 2_000_000
"""For each of the many evaluations of a search."""


def service_time(station: Station) -> tuple[float, float]:
    """Its mean, at the mean speed of unequal servers, and its scv, held to what a run could show."""
    scv = 1.0 if station.service is None else min(station.service.scv, 100.0)
    if station.server_rates is not None:
        return len(station.server_rates) / math.fsum(station.server_rates), scv
    assert station.service is not None
    return station.service.mean, scv


def per_cycle(station: Station) -> float:
    """The mean number of arrivals in a period; 0 at a constant rate."""
    return (station.mean_arrival_rate or 0.0) * (station.period or 0.0)


def settling(station: Station) -> float:
    """The least run whose first eighth lets the servers fill, and the queue too if they are overloaded."""
    rate, (mean, scv) = station.mean_arrival_rate or 0.0, service_time(station)
    customers, servers = 5 * rate * mean * (1 + scv), station.server_count or math.inf
    if rate * mean > servers:
        by_patience = math.inf if station.patience is None else rate * station.patience.mean
        by_room = math.inf if station.waiting_room is None else station.waiting_room / (1 - servers / (rate * mean))
        customers += 3 * min(by_patience, by_room)
    return 8 * max(customers, per_cycle(station))


def schedule(station: Station, settings: Simulation) -> list[int]:
    """The lengths at which a replication may stop. Each is sqrt(2) times the one before, and the last is the cap."""
    total = settings.customers or CAP
    if (
        busy := min((station.mean_arrival_rate or 0.0) * service_time(station)[0], station.server_count or 0)
    ) > MAX_BUSY:
        raise InputError(
            f"the station keeps {busy:,.0f} servers busy, and a simulation takes at most {MAX_BUSY:,}; "
            "scale it down, or give it a constant arrival_rate and use a formula"
        )
    if total < (needed := math.ceil(2 * REPLICATIONS * per_cycle(station))):
        raise InputError(
            f"a period has {per_cycle(station):.6g} arrivals, too many for a run of {total:,} customers; "
            f"set the simulation's customers to at least {needed:,}"
        )
    longest, shortest = max(math.ceil(total / REPLICATIONS), 8), max(settling(station), 8192)
    halvings = max(math.floor(2 * math.log2(longest / shortest)), 0) if settings.stops_early else 0
    return [round(longest / math.sqrt(2) ** k) for k in range(halvings, -1, -1)]


def brief(station: Station, times: int = 1) -> Simulation:
    """The station's settings if they give a length or a precision, and else a short run of a fixed length."""
    settings = station.simulation or Simulation()
    if settings.customers or settings.precision:
        return settings
    customers = max(times * BRIEF, REPLICATIONS * settling(station))
    return Simulation(seed=settings.seed, customers=math.ceil(min(customers, CAP)))
