"""M/M/m with a waiting room of any size, with or without impatience."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from queues.distributions import Exponential
from queues.stations.exponential.impatient import figures_of, parameters, shares_of
from queues.stations.exponential.offered_wait import Shares
from queues.stations.exponential.poisson import Floats, log_odds
from queues.stations.figures import Figures
from queues.stations.station import Station
from queues.units import like


def patient(station: Station) -> Figures:
    """Exact M/M/m/r, where n are waiting with weight (a / m)^n. With no places it is exact for any service."""
    a, m, service = parameters(station)
    room, within = station.waiting_room, float(station.within or 0)
    odds = float(log_odds(np.array([a]), np.array([float(m)]))[0])
    if room == 0 or a == 0:
        return figures_of(station, Shares(float(special.expit(-odds)), 0, 0, float(special.expit(odds)), 0, 0, 0))
    if room is None:
        odds += math.log(m / (m - a))
        free, delayed = special.expit([-odds, odds]).tolist()
        wait, in_time = delayed / (m - a), -delayed * math.expm1((a - m) * (within / service))
        return figures_of(station, Shares(free, delayed, 0.0, 0.0, in_time, wait, wait))
    growth = math.log1p((a - m) / m) if a > m / 2 else math.log(a) - math.log(m)
    # Weights are relative to the likelier end of the room, so that a long one costs no digits.
    log_sum = math.log(room * special.exprel(-room * abs(growth)) / special.exprel(-abs(growth)))
    logs = [-odds - room * growth, log_sum - growth, 0] if growth > 0 else [-odds, log_sum, room * growth]
    free, delayed, blocked = special.softmax(logs).tolist()
    position = room * uniform_tilt(np.array(room * growth)) + uniform_tilt(np.array(-growth))
    wait = delayed * float(position) / m
    in_time = shares_of(station, None, room).in_time if within else 0.0
    return figures_of(station, Shares(free, delayed, 0.0, blocked, in_time, wait, wait))


def impatient_with_room(station: Station) -> Figures:
    """Exact M/M/m/r+G for any patience. A customer holds a place until served or out of patience."""
    if station.waiting_room == 0:
        return patient(station)
    return figures_of(station, shares_of(station, station.patience, station.waiting_room))


def uniform_tilt(y: Floats) -> Floats:
    """The mean of the density proportional to exp(y u) on 0 < u < 1."""
    size = np.maximum(np.abs(y), 0.01)
    falling = 1 / size + np.exp(-size) / np.expm1(-size)
    small = np.clip(y, -0.01, 0.01)
    return np.where(np.abs(y) < 0.01, 0.5 + small / 12 - small**3 / 720, np.where(y < 0, falling, 1 - falling))


def without_waiting(station: Station) -> Figures:
    """Erlang B. Of the service distribution only the mean matters, except to the work that is still owed."""
    assert station.service is not None
    figures = patient(
        replace(station, service=Exponential(like(station.service.mean, station)), patience=None, waiting_room=0)
    )
    owed = (figures.mean_present or 0.0) * station.service.second_moment / (2 * station.service.mean)
    work, blocked = (
        owed if math.isfinite(owed) else None,
        figures.loss_probability if station.waiting_room == 0 else 0.0,
    )
    return replace(figures, mean_workload=work, mean_workload_balking=work, blocking_probability=blocked)
