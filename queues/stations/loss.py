"""A station's loss formula as a function of its servers and arrival rate, for the rewards of control models."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike

from mdp.errors import InputError
from queues.stations.evaluate import evaluate_briefly
from queues.stations.load import loses_customers, offered_load
from queues.stations.station import Station
from queues.units import like


def loss(station: Station, servers: ArrayLike, arrival_rate: ArrayLike) -> Any:
    """The loss probability by the station's method, for arrays of server counts and arrival rates.

    Each distinct pair is computed once. An overloaded station that nobody leaves loses what it cannot serve.
    Where "auto" has to approximate or simulate, this warns; naming the station's `method` accepts that.
    """
    values, inexact = _losses(station, servers, arrival_rate)
    if np.isnan(values).any():
        raise InputError("loss needs whole numbers of servers and finite arrival rates, none of them negative")
    if inexact and station.method in ("auto", "all"):
        warn(f"loss has no exact formula for this station, and used {_named(inexact)}", stacklevel=2)
    return values


def loss_where_defined(station: Station, servers: ArrayLike, arrival_rate: ArrayLike) -> Any:
    """As `loss`, with NaN for arguments that make no sense: an expression may have them in a branch not taken."""
    return _losses(station, servers, arrival_rate)[0]


def loss_warnings(stations: Mapping[str, Station]) -> list[str]:
    """For the answer to a model that has been solved: which of its stations have given losses that are not exact."""
    return [
        f"loss({name}, ...) is not exact: it used {_named(methods)}. The cost and any bounds hold for those losses, "
        "and leave out their error."
        for name, station in stations.items()
        if (methods := _inexact_methods(station))
    ]


def _named(methods: Iterable[str]) -> str:
    return " and ".join("a simulation" if m == "simulation" else f"the approximation {m}" for m in sorted(methods))


@lru_cache(maxsize=10_000)
def _inexact_methods(station: Station) -> set[str]:
    """Those that have supplied any of its losses so far. `_losses` adds to the set."""
    return set()


def _losses(station: Station, servers: ArrayLike, arrival_rate: ArrayLike) -> tuple[Any, set[str]]:
    """The values, and the methods other than "exact" behind them."""
    if not isinstance(station, Station) or station.server_rates is not None:
        raise InputError("loss needs a Station of equal servers as its first argument")
    try:
        counts, rates = np.broadcast_arrays(np.asarray(servers, dtype=float), np.asarray(arrival_rate, dtype=float))
    except (TypeError, ValueError, OverflowError):
        raise InputError("loss needs bare numbers, or arrays of matching shapes, as servers and arrival_rate") from None
    sound = (counts >= 0) & (counts < np.inf) & (counts == np.round(counts)) & (rates >= 0) & (rates < np.inf)
    pairs, which = np.unique(counts[sound] + 1j * rates[sound], return_inverse=True)
    values = np.full(counts.shape, np.nan)
    answers = [_loss(station, int(pair.real), float(pair.imag)) for pair in pairs]
    values[sound] = np.array([value for value, _ in answers])[which]
    inexact = {method for _, method in answers} - {"exact"}
    _inexact_methods(station).update(inexact)
    return values[()], inexact


@lru_cache(maxsize=200_000)
def _loss(station: Station, servers: int, arrival_rate: float) -> tuple[float, str]:
    if station.method == "replay":
        raise InputError('loss varies the arrival rate, which method = "replay" cannot; use "auto"')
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
    station.require("loss", "service")
    if not loses_customers(station):
        load = offered_load(station)
        return (1 - servers / load if servers < load else float(not servers)), "exact"
    answer = evaluate_briefly(replace(station, within=None))
    if answer.loss_probability is None:
        raise InputError(f'method = "{station.method}" gives no loss probability; use "auto"')
    return answer.loss_probability, answer.method
