"""M/G/1 with a finite waiting room, exactly.

With N the arrivals during a service, the chance p_j that a departure leaves j behind balances the crossings of j:

    p_j P(N = 0) = p_0 P(N >= j) + sum over 0 < i < j of p_i P(N >= j - i + 1),    j = 1 to the room.

The customers turned away during a service are counted directly, so no figure is a difference.
"""

import math

import numpy as np
from scipy import special

from queues.distributions.base import Distribution, Floats
from queues.distributions.counts import poisson_log_tails
from queues.distributions.gamma import GammaFamily
from queues.distributions.quadrature import gauss_points, panel_edges
from queues.stations.figures import Figures, TooLargeError
from queues.stations.station import Station

_MOST_PLACES = 10**6
_MOST_PLACES_INTEGRATED = 300_000
_MOST_PRODUCTS = 10**10


def single_server_with_room(station: Station) -> Figures:
    """The exact figures of M/G/1 with a finite room, at any load.

    The service level is given for deterministic service, with no room, and for `within` = 0.
    """
    assert station.arrival_rate and station.service and station.waiting_room is not None
    rate, service, room = float(station.arrival_rate), station.service, station.waiting_room
    most = _MOST_PLACES if service.scv == 0 or isinstance(service, GammaFamily) else _MOST_PLACES_INTEGRATED
    if room > most:
        raise TooLargeError(f"it has more than {most:,} waiting places")
    load = rate * service.mean
    left, empty, lost, queued = np.ones(1), 1.0, load, 0.0
    if room:
        below, above = poisson_log_tails(service, rate, room + 1)
        left = _left_behind(above, below[1])
        # overflow[i] = E[max(N - (room - i), 0)], the loss in a service that starts with i waiting.
        overflow = np.cumsum(np.append(_excess_count(service, rate, room), np.exp(above[room:1:-1])))
        empty, lost = float(left[0]), float(left[0] * overflow[0] + left[1:] @ overflow)
        queued = float(np.arange(room) @ left[1:])
    blocked, busy = lost / (1 + lost), load / (empty + load)
    waiting = queued / (1 + lost) + room * blocked
    level = None
    if station.within is not None and (room == 0 or station.within == 0):
        level = empty / (1 + lost)
    elif station.within is not None and service.scv == 0:
        level = min(1.0, _in_time(left, load, station.within / service.mean) / (1 + lost))
    return Figures(
        loss_probability=blocked,
        blocking_probability=blocked,
        wait_probability=busy,
        mean_wait_served=queued / rate + room * (lost / rate),
        service_level=level,
        occupancy=busy,
        mean_present=busy + waiting,
    )


def _in_time(left: Floats, load: float, services: float) -> float:
    """The share of those admitted who wait at most so many deterministic `services`.

    They find at most the whole number of them present, or find one more late enough in the current service.
    """
    if services >= len(left) - 1:
        return 1.0
    whole = int(services)
    starts = np.append(left[0] + left[1], left[2 : whole + 2])
    rank = whole + 1 - np.arange(whole + 1)
    late = special.gammaincc(rank, load * (1 + whole - services)) - special.gammaincc(rank, load)
    return float(left[: whole + 1].sum() + starts @ late)


def _left_behind(log_tails: Floats, log_none: float) -> Floats:
    """p_0 to p_room. Solving for p_j exp(-growth j) makes it a renewal equation, which cannot overflow."""
    room = len(log_tails) - 2
    j = np.arange(1, room + 1)
    growth = _growth(log_tails[2:] - log_none)
    kernel = np.exp(log_tails[2:] - log_none - growth * j)
    kernel = kernel[: max(1, np.count_nonzero(np.cumsum(kernel[::-1]) > 1e-25))][::-1].copy()
    width = len(kernel)
    if room * width > _MOST_PRODUCTS:
        raise TooLargeError(f"it has {room:,} waiting places and a long-tailed service time")
    log_source = log_tails[1:-1] - log_none - growth * j
    scale = log_source.max()
    terms = np.append(np.zeros(width), np.exp(log_source - scale))
    for i in range(room):
        terms[i + width] += kernel.dot(terms[i : i + width])
    with np.errstate(divide="ignore"):
        logs = np.append(-scale, np.log(terms[width:]))
    return special.softmax(logs + growth * (np.arange(room + 1) - (room if growth > 0 else 0)))


def _growth(log_kernel: Floats) -> float:
    """Nearly the g at which the sum over d >= 1 of kernel_d exp(-g d) is 1; any g gives the same answer."""
    lags = np.flatnonzero(log_kernel > -np.inf) + 1
    if not len(lags):
        return 0.0
    logs = log_kernel[lags - 1]
    growth = float(np.max(logs / lags))
    for _ in range(100):
        weights = np.exp(logs - growth * lags)
        total = weights.sum()
        step = math.log(total) * total / (weights @ lags)
        growth += step
        if step * len(log_kernel) < 1e-3:
            break
    return growth


def _excess_count(service: Distribution, rate: float, count: int) -> float:
    """E[max(N - count, 0)]: the rate times the service still left at the arrival numbered `count`."""
    values, mass = service.atoms()
    if len(values):
        means = rate * values
        return max(
            0.0, float(mass @ (means * special.gammainc(count, means) - count * special.gammainc(count + 1, means)))
        )
    # An Erlang density has a constant width in the square root of time.
    grid = np.arange(max(0, math.sqrt(count) - 30), math.sqrt(count) + 10) ** 2
    own = panel_edges(service)
    edges = np.union1d(grid, rate * own[(own > grid[0] / rate) & (own < grid[-1] / rate)])
    nodes, weights = (part.ravel() for part in gauss_points(edges[:-1], edges[1:]))
    density = np.exp(special.xlogy(count - 1, nodes) - nodes - special.gammaln(count))
    return float(rate * ((weights * density) @ service.excess_mean(nodes / rate)))
