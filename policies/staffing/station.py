"""Staffs a `Station` by its formulas, or by simulation."""

import math
from dataclasses import replace
from functools import partial

from mdp import monitor
from mdp.errors import InputError
from policies.staffing.fewest import out_of_reach
from policies.staffing.goals import Cost, Target, read_goals
from policies.staffing.staffing import Staffing, choose_servers
from queues.simulation.station.lengths import brief
from queues.stations import Station
from queues.stations.evaluate import demand_log, evaluate, evaluate_briefly
from queues.stations.evaluation import Evaluation
from queues.stations.load import MAX_SERVERS, fewest_stable, loses_customers, offered_load
from queues.stations.methods import ASSUMPTIONS
from queues.units import same_units, shown, written

CLOSER_LOOK = 10
"""How many times longer a count is simulated when a short run cannot tell whether it meets the target."""


def staff(station: Station, target: Target | Cost | None = None, cost: Cost | None = None) -> Staffing:
    """The fewest servers that meet a target, the cheapest for a cost, or the cheapest that meet the target.

    The cost per unit of time is `server` * servers + `lost_customer` * the rate of losses, and its least value is
    found without assuming that it is convex. The answer can be below the offered load, or 0, if customers leave;
    if none does, only stable counts are considered. The station's `method` supplies the figures.
    """
    if not isinstance(station, Station):
        raise InputError(f"a Station is needed, not {type(station).__name__}; see sojourn.Station")
    target, cost = read_goals(target, cost)
    if station.server_rates is not None:
        raise InputError("server_rates fixes the servers, so there is no count to choose; give a service in its place")
    demand_log(station)
    station.require("staff", "arrivals", "service")
    same_units({"station": station, "target": target, "cost": cost})
    load = offered_load(station)
    if not load < MAX_SERVERS:
        raise InputError(
            f"the offered load (arrival rate times service time) is {load:g}, over the limit of {MAX_SERVERS:,} "
            "servers; check the units of both"
        )
    if station.method == "replay":
        with monitor.phase("start"):
            from policies.staffing.replay import staff_by_replay
        timed = replace(station, within=shared_within(station, target))
        return staff_by_replay(timed, target, cost, _warnings(station, target))
    if load:
        _demand_reachable(station, target)
    method = "auto" if station.method == "all" else station.method
    return choose_servers(
        partial(_evaluate_at, replace(station, within=shared_within(station, target), method=method), target),
        target,
        cost,
        load=load,
        arrival_rate=station.mean_arrival_rate or 0.0,
        least=fewest_stable(station),
        monotone_wait=_has_monotone_wait(station),
        warnings=_warnings(station, target),
    )


def shared_within(station: Station, target: Target) -> float | None:
    """The wait to which the service level refers, which either may give."""
    given = [within for within in (target.within, station.within) if within is not None]
    if not given and target.service_level is not None:
        raise InputError('service_level needs within, the wait that counts as in time, such as "20s"')
    if len(given) == 2 and not math.isclose(*given):
        first, second = (shown(written(within)) for within in given)
        raise InputError(f"target.within = {first} but station.within = {second}; keep one of them")
    return given[0] if given else None


def _evaluate_at(station: Station, target: Target, servers: int) -> Evaluation:
    if servers or station.mean_arrival_rate:
        station = replace(station, servers=servers)
        first = evaluate_briefly(station)
        doubtful = any(limit.in_doubt(first.intervals) for limit in target.limits)
        longer = doubtful and brief(station, CLOSER_LOOK) != first.station.simulation
        return evaluate_briefly(station, CLOSER_LOOK) if longer else first
    # Where nobody comes, nobody is lost or kept waiting for want of a server.
    return replace(evaluate(replace(station, servers=1)), station=replace(station, servers=0), formula="no arrivals")


def _has_monotone_wait(station: Station) -> bool:
    """So it is if everyone is served, and in M/M/m+G, whose offered wait falls with m in likelihood ratio."""
    markov = ("Poisson arrivals", "exponential service", "an unlimited waiting room")
    exact = station.method in ("auto", "exact", "all") and all(ASSUMPTIONS[need](station) for need in markov)
    return exact or not loses_customers(station) or ASSUMPTIONS["no waiting"](station)


def _demand_reachable(station: Station, target: Target) -> None:
    """Refuse perfection, which a search would otherwise seem to reach where a figure underflows."""
    assert station.service is not None
    spaced = station.interarrival is not None and station.interarrival.quantile(0.0) > 0
    can_fill = not (spaced and math.isfinite(station.service.quantile(1.0)))
    hopeless = {
        ("service_level", 1.0): "some arrivals always find every server busy; ask for less, such as 0.99",
        ("max_loss", 0.0): loses_customers(station) and "some customers are always lost; allow a few, such as 0.001",
        ("max_mean_wait", 0.0): not ASSUMPTIONS["no waiting"](station) and "some customers always wait; allow a little",
    }
    for limit in target.limits:
        if can_fill and (reason := hopeless.get(limit)):
            raise InputError(f"{limit} is not met by any number of servers: {reason}")
        if limit.key == "max_occupancy" and limit.value * MAX_SERVERS < offered_load(station):
            raise out_of_reach(limit, MAX_SERVERS)


def _warnings(station: Station, target: Target) -> list[str]:
    warnings = []
    if station.servers is not None:
        warnings.append(f"servers = {station.servers} is ignored, as the number of servers is what is being chosen.")
    if (
        offered_load(station)
        and not loses_customers(station)
        and all(limit.key == "max_loss" for limit in target.limits)
    ):
        warnings.append(
            "Nobody leaves this station, so nobody is lost and the answer is just the fewest servers that keep up; "
            "give a patience, or a target on waiting."
        )
    return warnings
