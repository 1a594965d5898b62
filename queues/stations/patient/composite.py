"""Lisovskaya and Moiseeva's composite approximation of M/GI/N; equation numbers are theirs.

Up to N present, the distribution has the shape of Erlang's loss system. From N on it has that of an M/G/1 queue whose
server is the N busy ones pooled. It is exact for exponential service, but not for one server.
"""

import math

import numpy as np
from scipy import special

from queues.distributions.base import Floats
from queues.stations.exponential.erlang import erlang_b
from queues.stations.figures import Figures
from queues.stations.patient.pooled import PooledServer
from queues.stations.station import Station


def composite(station: Station) -> Figures:
    """Immediate service (7), the mean wait (14), and the service level by inverting (13) to about 1e-6."""
    return _figures(station, heavy_load=False)


def composite_heavy_load(station: Station) -> Figures:
    """As `composite`, with a positive wait taken to be exponential, (22). An infinite mean leaves no service level."""
    return _figures(station, heavy_load=True)


def composite_distribution(station: Station) -> Floats:
    """The chances (1) of 0, 1, 2, ... present, ending where less than 1e-9 remains."""
    pool = _pooled(station)
    waits, immediate = _wait_chances(pool)
    present = np.arange(pool.servers)
    free = special.softmax(special.xlogy(present, pool.occupancy * pool.servers) - special.gammaln(present + 1))
    return np.append(immediate * free, waits * pool.queue(1e-9 / max(waits, 2e-9)))


def _pooled(station: Station) -> PooledServer:
    assert station.arrival_rate and station.service and station.servers
    return PooledServer(station.service, station.servers, station.arrival_rate * station.service.mean / station.servers)


def _wait_chances(pool: PooledServer) -> tuple[float, float]:
    """The chances of waiting and of immediate service, (7)."""
    rho, none = pool.occupancy, pool.no_arrival()
    full = float(erlang_b(rho * pool.servers, pool.servers))
    # P2(1) / rho: the chance that the queue is empty while the pooled server is busy.
    alone = (1 - rho) * none / (1 - rho * none)
    total = full + alone * (1 - full)
    return full / total, alone * (1 - full) / total


def _figures(station: Station, *, heavy_load: bool) -> Figures:
    pool = _pooled(station)
    rho = pool.occupancy
    waits, immediate = _wait_chances(pool)
    positive_wait = pool.mean_residual() / (1 - rho)
    finite = math.isfinite(positive_wait)
    level = None
    if station.within is not None:
        within = station.within / pool.gap
        if not heavy_load:
            level = min(1.0, immediate + waits * pool.wait_cdf(within)) if waits > 1e-17 else 1.0
        elif finite or within == 0:
            level = min(1.0, immediate - waits * math.expm1(-within / positive_wait))
    return Figures(
        loss_probability=0.0,
        blocking_probability=0.0,
        wait_probability=waits,
        mean_wait_served=waits * positive_wait * pool.gap if finite else None,
        service_level=level,
        occupancy=rho,
        mean_present=rho * (pool.servers + waits * positive_wait) if finite else None,
    )
