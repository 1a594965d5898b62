"""Impatience replaced by a finite waiting room: (3.4) to (3.6) of Boxma and de Waal."""

import math

import numpy as np
from scipy import special

from queues.distributions import Distribution, Exponential, PhaseType
from queues.stations.exponential.erlang import log_erlang_b
from queues.stations.figures import Figures, TooLargeError
from queues.stations.phase_type.exact import MOST_SECONDS, PhaseTypeQueue
from queues.stations.station import Station

_MOST_PHASES = 2000


def equivalent_waiting_room(station: Station) -> Figures:
    """The loss and occupancy of M/G/m/r, linear in r between whole places. An approximation.

    r = m (mean patience / mean service) (u - 1) / ln u, where u is the load per server. Service that is not of
    phase type is replaced by one that is, with the same mean and variance.
    """
    service, patience, rate, servers = station.service, station.patience, station.mean_arrival_rate, station.servers
    assert service is not None and patience is not None and rate is not None and servers is not None
    mean = float(service.mean)
    load = max(rate * mean, 1e-305)
    places = servers * (patience.mean / mean) * float(special.exprel(_log_ratio(load, servers)))
    whole, part = divmod(min(places, 1e300), 1)
    weights = {int(whole): 1 - part} | ({int(whole) + 1: part} if part else {})
    if isinstance(service, Exponential) or places == 0:
        answers = [_exponential(load, servers, room) for room in weights]
    else:
        form = service.phase_type() or _two_moment_fit(service)
        queues = [PhaseTypeQueue.of(rate, form, mean, servers, room, None) for room in weights]
        for queue in queues:
            queue.refuse_past(MOST_SECONDS / len(queues))
        answers = [(each.loss_probability or 0.0, each.occupancy or 0.0) for each in (q.figures() for q in queues)]
    loss, occupancy = np.minimum(np.array(list(weights.values())) @ np.array(answers), 1).tolist()
    return Figures(loss_probability=loss, occupancy=occupancy)


def _log_ratio(load: float, servers: int) -> float:
    return math.log1p((load - servers) / servers) if load > servers / 2 else math.log(load) - math.log(servers)


def _exponential(load: float, servers: int, room: int) -> tuple[float, float]:
    """The loss and occupancy of M/M/m/r, from the odds against a full room: u^-(r+1) / B(m - 1) + sum of u^-j."""
    log_u = _log_ratio(load, servers)
    odds = -(room + 1) * log_u - float(log_erlang_b(load, servers - 1))
    if room:
        terms = math.expm1(-room * abs(log_u)) / math.expm1(-abs(log_u)) if log_u else float(room)
        odds = float(np.logaddexp(odds, math.log(terms) + max(-log_u, -room * log_u)))
    return math.exp(special.log_expit(-odds)), math.exp(log_u + special.log_expit(odds))


def _two_moment_fit(service: Distribution) -> PhaseType:
    """Two exponentials with balanced means if scv > 1; otherwise a mixture of Erlangs with k - 1 and k phases."""
    scv, mean = service.scv, float(service.mean)
    if not 1 / _MOST_PHASES <= scv < math.inf:
        raise TooLargeError(f"no service with up to {_MOST_PHASES:,} phases has a squared variation of {scv:.3g}")
    if scv > 1:
        rare = 1 / ((scv + 1) * (1 + math.sqrt((scv - 1) / (scv + 1))))
        start = np.array([1 - rare, rare])
        return PhaseType(start, np.diag(-2 * start / mean))
    k = math.ceil(1 / scv - 1e-9)
    start = np.eye(1, k)[0]
    short = 0.0
    if k > 1:
        short = min(max((k * scv - math.sqrt(max(k * (1 + scv) - k * k * scv, 0))) / (1 + scv), 0), 1)
        start[:2] = 1 - short, short
    return PhaseType(start, (np.eye(k, k, 1) - np.eye(k)) * (k - short) / mean)
