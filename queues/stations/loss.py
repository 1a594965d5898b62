"""A station's loss formula as a function of its servers and arrival rate, for the rewards of control models."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdp.errors import InputError
from queues.stations.evaluate import NotStableError, evaluate_briefly, offered_load
from queues.stations.station import Station
from queues.units import like


def loss(station: Station, servers: ArrayLike, arrival_rate: ArrayLike) -> Any:
    """The loss probability by the station's method, for arrays of server counts and arrival rates.

    Each distinct pair is computed once. An overloaded station that nobody leaves loses what it cannot serve.
    """
    values = loss_where_defined(station, servers, arrival_rate)
    if np.isnan(values).any():
        raise InputError("loss needs whole numbers of servers and finite arrival rates, none of them negative")
    return values


def loss_where_defined(station: Station, servers: ArrayLike, arrival_rate: ArrayLike) -> Any:
    """As `loss`, with NaN for arguments that make no sense: an expression may have them in a branch not taken."""
    if not isinstance(station, Station) or station.server_rates is not None:
        raise InputError("loss needs a Station of equal servers as its first argument")
    counts, rates = np.broadcast_arrays(np.asarray(servers, dtype=float), np.asarray(arrival_rate, dtype=float))
    sound = (counts >= 0) & (counts < np.inf) & (counts == np.round(counts)) & (rates >= 0) & (rates < np.inf)
    pairs, which = np.unique(counts[sound] + 1j * rates[sound], return_inverse=True)
    values = np.full(counts.shape, np.nan)
    values[sound] = np.array([_loss(station, int(pair.real), float(pair.imag)) for pair in pairs])[which]
    return values[()]


@lru_cache(maxsize=200_000)
def _loss(station: Station, servers: int, arrival_rate: float) -> float:
    gaps = station.interarrival
    if station.period is not None and (mean := station.mean_arrival_rate):
        rates = [like(rate * arrival_rate / mean, station) for rate in station.arrival_rate]
        station = replace(station, servers=servers, arrival_rate=rates)
    elif gaps is not None and arrival_rate:
        station = replace(station, servers=servers, interarrival=gaps.scaled(1 / (arrival_rate * gaps.mean)))
    else:
        station = replace(
            station, servers=servers, interarrival=None, period=None, arrival_rate=like(arrival_rate, station)
        )
    try:
        answer = evaluate_briefly(replace(station, within=None))
    except NotStableError:
        return max(1 - servers / offered_load(station), 0.0)
    if answer.loss_probability is None:
        raise InputError(f'method = "{station.method}" gives no loss probability; use "auto"')
    return answer.loss_probability
