"""Staffs each interval as a station in its own steady state."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mdp import monitor
from mdp.errors import InputError
from policies.planning.demand import Demand
from policies.planning.erlang import Impatient, fewest_patient
from policies.staffing import Cost, Staffing, Target, staff
from policies.staffing.goals import read_goals
from policies.staffing.station import shared_within
from queues.distributions import Exponential
from queues.frozen import FrozenMapping
from queues.stations import Station
from queues.stations.exponential.erlang import erlang_figures
from queues.units import Measured, same_units

FIGURES = ("service_level", "loss_probability", "mean_wait_served", "occupancy")
MOST_WARNINGS = 5


@dataclass(frozen=True, eq=False)
class Levels:
    """The servers of each interval of a `Demand`, and what the formula expects of them."""

    servers: np.ndarray
    figures: Mapping[str, np.ma.MaskedArray]
    """Masked where nobody arrives, or the method has no such figure. `cost` is the whole interval's."""
    station: Station
    """With the `within` that applies."""
    target: Target
    prices: Cost | None
    method: str
    formula: str
    exact: bool
    warnings: tuple[str, ...]


def staff_intervals(demand: Demand, station: Station, target: Target | Cost | None, cost: Cost | None) -> Levels:
    """What `staff` answers for each interval. The station's service gives only the shape of the service time."""
    target, cost = read_goals(target, cost)
    for key in ("arrival_rate", "interarrival", "server_rates"):
        if getattr(station, key) is not None:
            raise InputError(f"a plan takes its arrivals from the table and chooses the servers; drop station.{key}")
    same_units({"the table's time": Measured(1), "station": station, "target": target, "cost": cost})
    station = replace(station, within=shared_within(station, target))
    load = demand.load
    busy = np.flatnonzero(load > 0)
    servers, values = np.zeros(len(load), np.int64), {name: np.full(len(load), np.nan) for name in FIGURES}
    answers, method, formula = [], "exact", "no arrivals"
    if len(busy) and _is_erlang(station):
        formula = "Erlang C"
        if not _is_routine(station, target, cost, load.max()):
            # The busiest interval raises whatever `staff` would refuse or warn of.
            answers = [staff(demand.station_in(int(load.argmax()), station), target, cost)]
        servers[busy], found = _by_erlang(demand.arrival_rate[busy], demand.handle_time[busy], station, target, cost)
        for name, figure in found.items():
            values[name][busy] = figure
    elif len(busy):
        answers, which = _one_by_one(demand, busy, station, target, cost)
        servers[busy] = np.array([answer.servers for answer in answers])[which]
        for name in FIGURES:
            values[name][busy] = np.array([getattr(answer.evaluation, name) for answer in answers], float)[which]
    values["occupancy"][servers == 0] = np.nan
    if station.within is None:
        del values["service_level"]
    if cost:
        lost = np.where(load > 0, demand.volume * values["loss_probability"], 0)
        values["cost"] = cost.server * servers * demand.length + cost.lost_customer * lost
    figures = FrozenMapping({name: np.ma.masked_invalid(value) for name, value in values.items()})
    warnings = tuple(dict.fromkeys(warning for answer in answers for warning in answer.warnings))
    if len(warnings) > MOST_WARNINGS:
        warnings = (*warnings[:MOST_WARNINGS], f"Other intervals gave {len(warnings) - MOST_WARNINGS:,} more warnings.")
    if answers:
        weakest = min(answers, key=lambda answer: (answer.exact, answer.method != "simulation", not answer.servers))
        method, formula = weakest.method, weakest.formula
    return Levels(servers, figures, station, target, cost, method, formula, method == "exact", warnings)


def _is_erlang(station: Station) -> bool:
    exponential = all(isinstance(time, Exponential | None) for time in (station.service, station.patience))
    return exponential and station.waiting_room is None and station.method in ("auto", "exact", "all")


def _is_routine(station: Station, target: Target, cost: Cost | None, load: float) -> bool:
    """Erlang C with a service level, and perhaps an occupancy, that a sane number of servers can meet."""
    others = (station.patience, station.servers, station.log, cost, target.max_loss, target.max_mean_wait)
    reachable = 0 < (target.service_level or 0) < 0.9999 and (target.max_occupancy or 1) > 0.1 and load < 10_000
    return reachable and target.max_occupancy != 0 and all(other is None for other in others)


def _by_erlang(
    rate: np.ndarray, service: np.ndarray, station: Station, target: Target, cost: Cost | None
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    if station.patience is None:  # Nobody is lost, so the fewest servers are also the cheapest.
        return fewest_patient(rate * service, service, target, station.within)
    patience = station.patience.mean
    stations = Impatient(rate, service, patience, station.within)
    servers = stations.cheapest(stations.fewest(target), cost) if cost else stations.fewest(target)
    return servers, erlang_figures(rate, service, servers, patience, station.within, only=FIGURES)


def _one_by_one(
    demand: Demand, busy: np.ndarray, station: Station, target: Target, cost: Cost | None
) -> tuple[list[Staffing], np.ndarray]:
    """An answer for each distinct interval, and which of them belongs to each of `busy`."""
    pairs = np.column_stack([demand.arrival_rate[busy], demand.handle_time[busy]])
    _, firsts, which = np.unique(pairs, axis=0, return_index=True, return_inverse=True)
    answers = []
    for done, interval in enumerate(busy[firsts]):
        monitor.report(f"Staffing interval {done + 1:,} of {len(firsts):,} different ones", done / len(firsts))
        with monitor.quiet():
            answers.append(staff(demand.station_in(interval, station), target, cost))
    return answers, which.ravel()
