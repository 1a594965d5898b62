"""The admission threshold that completes the most work in time."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mdp import monitor
from mdp.errors import InputError, suggest
from policies.overload.general import general_threshold
from policies.overload.result import Admission
from policies.overload.success import LONGEST_QUEUE, Success, exact_success, geometric_success, too_long
from policies.overload.sweep import Sweep, single_peaked
from queues.distributions import Distribution, Exponential, as_distribution
from queues.distributions.base import Floats
from queues.distributions.reading import demand_in_range
from queues.stations import Station
from queues.stations.evaluate import demand_log
from queues.units import Measured, parse_list, parse_rate, same_units, shown

_BY_TRIALS = ("simulation", "replay")
_SUCCESS = {"exact": exact_success, "geometric": geometric_success}


@dataclass(frozen=True)
class _Queue:
    """`rates` are the total service rates with 1, 2, ... present; the last holds from there on."""

    arrival_rate: float
    servers: int
    rates: Floats
    capacity: float
    deadline: Distribution

    def sweep(self, success: Callable[..., Success], top: int, discount_rate: float = 0.0) -> Sweep:
        rates = self.rates[np.minimum(np.arange(top), len(self.rates) - 1)]
        return Sweep(self.arrival_rate, rates, success(self.deadline, rates, self.servers), discount_rate)


def admit(
    station: Station,
    deadline: object,
    *,
    success: str = "exact",
    discount_rate: float | str | None = None,
    service_rates: object = None,
) -> Admission:
    """The best limit on the number present, when a completion counts only if wait plus service is within `deadline`.

    Arrivals are Poisson, service is exponential and in order, and late customers are still served. The threshold k
    maximises lambda * sum over n < k of P(n present) q(n), where q(n) is the chance of success on finding n; with
    a `discount_rate`, it maximises the discounted reward from an empty start. Of tied thresholds it is the least.
    `success="geometric"` chooses it by a geometric approximation of q. `service_rates` lists the total service rate
    with 1, 2, ... present, the last holding from there on, in place of the station's `service`.

    For other arrivals or service, give the station the method "simulation" or "replay": thresholds are then tried on
    the same customers.
    """
    if not isinstance(success, str) or success not in _SUCCESS:
        raise InputError(f"success = {shown(success)} is unknown; {suggest(success, _SUCCESS)}")
    station, warnings = _log_means(station)
    _check_covered(station)
    limit = as_distribution(deadline, "deadline", positive=True)
    discount = None if discount_rate is None else parse_rate(discount_rate, "discount_rate")
    listed = None
    if service_rates is not None:
        listed = [parse_rate(r, "service_rates", positive=True) for r in parse_list(service_rates, "service_rates")]
    demand_in_range(station.mean_arrival_rate or 0.0, "arrival_rate")
    demand_in_range(discount or 0.0, "discount_rate")
    for rate in listed or ():
        demand_in_range(rate, "service_rates")
    units = same_units({"station": station, "deadline": limit, "discount_rate": discount, "service_rates": listed})
    if station.method in _BY_TRIALS:
        if success != "exact" or discount or listed:
            raise InputError(f'method = "{station.method}" takes no success, discount_rate or service_rates; drop them')
        station.require("admit", "service", "servers")
        with monitor.phase("start"):
            from policies.overload.trials import admit_by_trials
        return admit_by_trials(station, limit)
    queue = _queue(station, limit, listed)

    threshold, method = _best_threshold(queue, _SUCCESS[success], discount or 0.0)
    best = threshold if success == "exact" else _best_threshold(queue, exact_success, discount or 0.0)[0]
    furthest = max(threshold, best)
    truth = queue.sweep(exact_success, int(min(queue.capacity, furthest + min(max(furthest, 50), 1000))))
    goodput, rejection = np.minimum(truth.gain, queue.arrival_rate), np.exp(truth.log_full)
    predicted = cost = None
    if success == "geometric":
        predicted = float(queue.sweep(geometric_success, threshold).gain[-1])
        sign, size = truth.improvement(threshold, best)
        cost = sign * math.exp(size)
    speeds = queue.rates / np.minimum(np.arange(1, len(queue.rates) + 1), queue.servers)
    return Admission(
        threshold=threshold,
        goodput=float(goodput[threshold]),
        rejection_probability=float(rejection[threshold]),
        curve_thresholds=range(len(goodput)),
        goodput_curve=tuple(goodput.tolist()),
        rejection_curve=tuple(rejection.tolist()),
        success=success,
        discount_rate=float(discount) if discount else None,
        method=method,
        exact=bool(np.allclose(speeds, speeds[0], rtol=1e-14, atol=0)),
        capped=threshold == queue.capacity,
        station=station,
        deadline=limit,
        service_rates=None if listed is None else tuple(listed),
        units=bool(units),
        approximate_goodput=predicted,
        exact_threshold=best if success == "geometric" else None,
        approximation_cost=cost,
        warnings=warnings,
    )


def _log_means(station: Station) -> tuple[Station, tuple[str, ...]]:
    """Of what a log supplied, the formula can use only the arrival rate and the mean service time."""
    if not isinstance(station, Station) or station.log is None:
        return station, ()
    taken, said = station.log.taken, []
    if station.method in _BY_TRIALS:
        return replace(station, patience=None) if "patience" in taken else station, ()
    if "arrival_rate" in taken:
        said.append(f"arrivals at {3600 * station.arrival_rate:.4g}/h")
    if "service" in taken and station.service is not None:
        said.append(f"a mean service of {station.service.mean:.4g} s, taken as exponential")
        station = replace(station, service=Exponential(Measured(station.service.mean)))
    if "patience" in taken:
        said.append("not the patience, as nobody admitted leaves")
        station = replace(station, patience=None)
    assert station.log is not None
    used = f"Taken from {station.log.log.name}: {'; '.join(said) or 'nothing'}."
    return station, (f'{used} With method = "replay" its own customers would be used.', *station.log.warnings)


def _best_threshold(queue: _Queue, success: Callable[..., Success], discount_rate: float) -> tuple[int, str]:
    """Double the range until it holds a stop beyond which the reward rate can only fall."""
    settled, final = len(queue.rates) + 1, queue.rates[-1]
    if queue.capacity > LONGEST_QUEUE and final == queue.rates.max():
        # G_k is at most arrival rate + k * discount rate, and the sweep cannot stop while the reward rate is above it.
        wait = 1.01 * (LONGEST_QUEUE + 10 * queue.servers) / final
        chance = queue.deadline.survival(wait) if success is exact_success else math.exp(-wait / queue.deadline.mean)
        if 0.99 * final * chance > queue.arrival_rate + LONGEST_QUEUE * discount_rate:
            raise too_long()
    margin = 64
    while True:
        top = int(min(settled + margin, queue.capacity, LONGEST_QUEUE))
        sweep = queue.sweep(success, top, discount_rate)
        if top == queue.capacity or (top > settled and sweep.margins[0][-1] <= 0):
            break
        if top == LONGEST_QUEUE:
            raise too_long()
        margin *= 4
    peaks = sweep.peaks()
    if len(peaks) == 1 and single_peaked(sweep.log_rewards[: settled + 1]):
        return int(peaks[0]), "threshold-sweep"
    return general_threshold(sweep), "general-solver"


def _check_covered(station: Station) -> None:
    if not isinstance(station, Station):
        raise InputError(f"admit needs a Station, not {shown(station)}; write Station(arrival_rate=..., ...)")
    demand_log(station)
    station.require("admit", "arrivals")
    if station.period is not None:
        raise InputError("admit needs a constant arrival_rate; give one rate, and drop period")
    if station.mean_arrival_rate == 0:
        raise InputError("arrival_rate = 0 leaves nobody to admit; it must be positive")
    if station.patience is not None:
        raise InputError(
            "admit serves every admitted customer, so it takes no patience; use deadline for the time limit"
        )
    if station.server_rates is not None:
        raise InputError("admit needs servers that are alike, not server_rates; give servers and service")
    if station.servers == 0:
        raise InputError("servers = 0 completes nothing; admit needs at least 1")
    if station.method in _BY_TRIALS:
        return
    if station.method not in ("auto", "exact"):
        raise InputError(f'admit has no method = "{station.method}"; use "auto", "simulation" or "replay"')
    formula, remedy = "admit's formula needs", 'or set the station\'s method = "simulation"'
    if not station.poisson_arrivals:
        raise InputError(
            f"{formula} Poisson arrivals, not interarrival = {station.interarrival}; give arrival_rate, {remedy}"
        )
    if station.service is not None and not isinstance(station.service, Exponential):
        raise InputError(f"{formula} exponential service, not service = {station.service}; give a bare mean, {remedy}")


def _queue(station: Station, deadline: Distribution, listed: list[float] | None) -> _Queue:
    servers = station.servers or 1
    if servers >= LONGEST_QUEUE:
        raise InputError(f"servers = {servers} is more than admit can examine; the limit is {LONGEST_QUEUE - 1:,}")
    if listed is None:
        station.require("admit", "service", "servers")
        assert station.service is not None
        rates = np.arange(1, servers + 1) / station.service.mean
    else:
        if station.service is not None and not math.isclose(station.service.mean * listed[0], 1, rel_tol=1e-9):
            raise InputError(
                f"service has the rate {1 / station.service.mean:g} but service_rates starts at {listed[0]:g}; "
                "leave service out"
            )
        rates = np.array(listed + listed[-1:] * (servers - len(listed)))
    capacity = math.inf if station.waiting_room is None else servers + station.waiting_room
    return _Queue(float(station.mean_arrival_rate or 0), servers, rates, capacity, deadline)
