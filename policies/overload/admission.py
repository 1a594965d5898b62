"""The admission threshold that completes the most work in time."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mdp.errors import InputError, suggest
from policies.overload.general import general_threshold
from policies.overload.success import LONGEST_QUEUE, Success, exact_success, geometric_success, too_long
from policies.overload.sweep import Sweep, single_peaked
from queues.distributions import Distribution, Exponential, as_distribution
from queues.distributions.base import Floats
from queues.result import Result
from queues.stations import Station
from queues.units import Measured, parse_list, parse_rate, same_units, shown

_SUCCESS = {"exact": exact_success, "geometric": geometric_success}


@dataclass(frozen=True, repr=False)
class Admission(Result):
    """Admit while fewer than `threshold` are present.

    `goodput` and `rejection_probability` are long-run figures under the exact success probabilities, whatever
    `success` and `discount_rate` chose the threshold. Entry k of each curve is that figure for threshold k.
    `exact` is false where a server's speed depends on the queue: success is then reckoned at the speed on joining.
    `method` is "threshold-sweep" or "general-solver". `capped` says that the threshold fills the waiting room.
    With `units`, rates are per second.

    Under "geometric", `approximate_goodput` is what that approximation predicts, `exact_threshold` is the choice
    under exact probabilities, and `approximation_cost` is its goodput less `goodput`. Otherwise they are None.
    """

    threshold: int
    goodput: float
    rejection_probability: float
    goodput_curve: tuple[float, ...]
    rejection_curve: tuple[float, ...]
    success: str
    discount_rate: float | None
    method: str
    exact: bool
    capped: bool
    units: bool
    approximate_goodput: float | None = None
    exact_threshold: int | None = None
    approximation_cost: float | None = None
    warnings: tuple[str, ...] = ()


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
    units = same_units({"station": station, "deadline": limit, "discount_rate": discount, "service_rates": listed})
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
        goodput_curve=tuple(goodput.tolist()),
        rejection_curve=tuple(rejection.tolist()),
        success=success,
        discount_rate=float(discount) if discount else None,
        method=method,
        exact=bool(np.allclose(speeds, speeds[0], rtol=1e-14, atol=0)),
        capped=threshold == queue.capacity,
        units=bool(units),
        approximate_goodput=predicted,
        exact_threshold=best if success == "geometric" else None,
        approximation_cost=cost,
        warnings=warnings,
    )


def _log_means(station: Station) -> tuple[Station, tuple[str, ...]]:
    """Of what a log supplied, this model can use only the arrival rate and the mean service time."""
    if not isinstance(station, Station) or station.log is None:
        return station, ()
    taken, said = station.log.taken, []
    if "arrival_rate" in taken:
        said.append(f"arrivals at {3600 * station.arrival_rate:.4g}/h")
    if "service" in taken and station.service is not None:
        said.append(f"a mean service of {station.service.mean:.4g} s, taken as exponential")
        station = replace(station, service=Exponential(Measured(station.service.mean)))
    if "patience" in taken:
        said.append("not the patience, as nobody admitted leaves")
        station = replace(station, patience=None)
    assert station.log is not None
    return station, (f"Taken from {station.log.log.name}: {'; '.join(said) or 'nothing'}.", *station.log.warnings)


def _best_threshold(queue: _Queue, success: Callable[..., Success], discount_rate: float) -> tuple[int, str]:
    """Double the range until it holds a stop beyond which the reward rate can only fall."""
    settled, final = len(queue.rates) + 1, queue.rates[-1]
    if success is exact_success and queue.capacity > LONGEST_QUEUE:
        # The gain never exceeds the arrival rate, so the sweep cannot stop while the reward rate does.
        chance = queue.deadline.survival(1.01 * (LONGEST_QUEUE + 10 * queue.servers) / final)
        if 0.99 * final * chance > queue.arrival_rate and final == queue.rates.max():
            raise too_long()
    margin = 64
    while True:
        top = int(min(settled + margin, queue.capacity, LONGEST_QUEUE))
        sweep = queue.sweep(success, top, discount_rate)
        if top == queue.capacity or (top > settled and sweep.margins[0][-1] <= 0):
            break
        if top == LONGEST_QUEUE:
            raise too_long()
        margin *= 2
    peaks = sweep.peaks()
    if len(peaks) == 1 and single_peaked(sweep.log_rewards[: settled + 1]):
        return int(peaks[0]), "threshold-sweep"
    return general_threshold(sweep), "general-solver"


def _check_covered(station: Station) -> None:
    if not isinstance(station, Station):
        raise InputError(f"admit needs a Station, not {shown(station)}; write Station(arrival_rate=..., ...)")
    station.require("admit", "arrivals")
    if station.period is not None:
        raise InputError("admit needs a constant arrival_rate; give one rate, and drop period")
    if not station.poisson_arrivals:
        raise InputError(f"admit needs Poisson arrivals, not interarrival = {station.interarrival}; give arrival_rate")
    if station.mean_arrival_rate == 0:
        raise InputError("arrival_rate = 0 leaves nobody to admit; it must be positive")
    if station.patience is not None:
        raise InputError(
            "admit serves every admitted customer, so it takes no patience; use deadline for the time limit"
        )
    if station.server_rates is not None:
        raise InputError("admit needs servers that are alike, not server_rates; give servers and service")
    if station.service is not None and not isinstance(station.service, Exponential):
        raise InputError(f"admit needs exponential service, not service = {station.service}; give a bare mean")
    if station.servers == 0:
        raise InputError("servers = 0 completes nothing; admit needs at least 1")
    if station.method not in ("auto", "exact"):
        raise InputError(f'admit has no method = "{station.method}"; leave method out, and choose with success')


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
