"""The admission threshold for any arrivals and service, by trying thresholds on the same customers."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mdp import monitor
from mdp.errors import InputError
from policies.overload.result import Admission
from queues.distributions import Distribution, Exponential
from queues.frozen import FrozenMapping
from queues.simulation import Simulation
from queues.simulation.experiment import interval
from queues.simulation.station.lengths import settling
from queues.simulation.station.line import SERVED, rounding, serve
from queues.simulation.station.replay import Customers, customers
from queues.stations import Station
from queues.stations.load import demand_sane_load
from queues.units import has_units

USUAL_CUSTOMERS, FEWEST_CUSTOMERS, MOST_CUSTOMERS = 1_000_000, 1_000, 10_000_000
BATCHES = 32
PAST_THE_PEAK = 0.8
"""The waiting room stops doubling once the goodput is below this share of the best."""


class Shares(NamedTuple):
    """Of the arrivals in each batch."""

    in_time: np.ndarray
    rejected: np.ndarray


class Trials:
    """What each threshold does to given customers. A replay is one batch; a simulation starts with a warm-up."""

    def __init__(self, given: Customers, deadlines: np.ndarray, servers: int, batches: int) -> None:
        self.given, self.servers, self.batches = given, servers, batches
        self.limits = deadlines + rounding(float(given.arrival[-1]), float(given.service.mean()))
        self.counted = len(deadlines) if batches == 1 else len(deadlines) * 7 // 8 // batches * batches
        self.tried = {0: Shares(np.zeros(batches), np.ones(batches))}

    def at(self, threshold: int) -> Shares:
        if threshold not in self.tried:
            monitor.report(f"Trying a threshold of {threshold:,}")
            given, servers = self.given, min(self.servers, threshold)
            fates = serve(given.arrival, given.service, servers=servers, waiting_room=threshold - servers)
            served = fates.outcome == SERVED
            outcomes = served & (fates.wait + given.service <= self.limits), ~served
            self.tried[threshold] = Shares(*(o[-self.counted :].reshape(self.batches, -1).mean(1) for o in outcomes))
        return self.tried[threshold]

    def in_time(self, threshold: int) -> float:
        return float(self.at(threshold).in_time.mean())

    def best(self) -> int:
        """The best that was tried; the least, on a tie."""
        return max(sorted(self.tried)[1:], key=self.in_time)

    def search(self, capacity: float) -> int:
        """Double the waiting room until it is past the peak, then halve the gaps on both sides of the best."""
        self.at((self.servers + 1) // 2)
        room = 0
        while (threshold := int(min(self.servers + room, capacity))) < capacity:
            if not self.at(threshold).rejected.any():
                break
            if self.in_time(threshold) < PAST_THE_PEAK * self.in_time(self.best()):
                break
            room = max(2 * room, 1)
        for eighths in range(5, 9):  # The last doubling may have stepped over a cliff, which the curve should show.
            self.at(self.servers + (threshold - self.servers) * eighths // 8)
        while True:
            best, tried = self.best(), sorted(self.tried)
            place = tried.index(best)
            middles = {(best + other) // 2 for other in tried[place - 1 : place + 2]} - set(tried)
            if not middles:
                return best
            for middle in middles:
                self.at(middle)

    def as_good(self, best: int) -> list[int]:
        """The thresholds tried whose shortfall from the best may be chance."""
        gaps = {k: self.tried[best].in_time - shares.in_time for k, shares in sorted(self.tried.items())}
        return [k for k, gap in gaps.items() if gap.mean() <= interval(gap.mean(), gap).error]


def admit_by_trials(station: Station, deadline: Distribution) -> Admission:
    """By the station's method, "simulation" or "replay". The goodput is taken to have a single peak."""
    assert station.servers
    settings, replayed = station.simulation or Simulation(), station.method == "replay"
    rng = np.random.default_rng([settings.seed, 1])
    demand_sane_load(station)
    given = customers(station) if replayed else _drawn(station, _length(station, settings), rng)
    trials = Trials(given, deadline.sample(rng, len(given.arrival)), station.servers, 1 if replayed else BATCHES)
    capacity = math.inf if station.waiting_room is None else station.servers + station.waiting_room
    best = trials.search(capacity)
    tried, rate = sorted(trials.tried), given.arrival_rate
    in_time, rejected = trials.at(best)
    intervals, warnings = {}, [*(station.log.warnings if station.log else ()), *given.warnings]
    if not replayed:
        intervals = {"goodput": _interval(in_time, rate), "rejection_probability": _interval(rejected, 1.0)}
        warnings += _doubts(station, trials, best, settings)
    if not in_time.any():
        warnings.append("Nobody finished in time under any threshold; check the deadline against the service time.")
    elif not rejected.any():
        warnings.append("Nobody was rejected at this threshold, so any higher one does the same on these customers.")
    return Admission(
        threshold=best,
        goodput=rate * trials.in_time(best),
        rejection_probability=float(rejected.mean()),
        curve_thresholds=tuple(tried),
        goodput_curve=tuple(rate * trials.in_time(k) for k in tried),
        rejection_curve=tuple(float(trials.at(k).rejected.mean()) for k in tried),
        method=station.method,
        exact=False,
        capped=best == capacity,
        station=station,
        deadline=deadline,
        units=bool(has_units(station)),
        customers=len(given.arrival),
        intervals=FrozenMapping(intervals),
        warnings=tuple(warnings),
    )


def _length(station: Station, settings: Simulation) -> int:
    needed = settling(replace(station, waiting_room=0))
    if needed > MOST_CUSTOMERS:
        raise InputError(
            f"the station needs {needed:.3g} customers to settle, and admit simulates at most {MOST_CUSTOMERS:,}; "
            "scale it down, or use the formula with exponential service"
        )
    if settings.customers is not None and not FEWEST_CUSTOMERS <= settings.customers <= MOST_CUSTOMERS:
        raise InputError(
            f"customers = {settings.customers:,} is outside what admit simulates; "
            f"give from {FEWEST_CUSTOMERS:,} to {MOST_CUSTOMERS:,}"
        )
    return settings.customers or max(USUAL_CUSTOMERS, math.ceil(needed))


def _drawn(station: Station, count: int, rng: np.random.Generator) -> Customers:
    assert station.service is not None
    assert station.mean_arrival_rate
    gaps = station.interarrival or Exponential(1 / station.mean_arrival_rate)
    arrival, service = np.cumsum(gaps.sample(rng, count)), station.service.sample(rng, count)
    return Customers(arrival, service, None, count / station.mean_arrival_rate, drawn=True, warnings=())


def _interval(shares: np.ndarray, scale: float) -> tuple[float, float]:
    mean, error = interval(shares.mean(), shares)
    return scale * max(mean - error, 0.0), scale * min(mean + error, 1.0)


def _doubts(station: Station, trials: Trials, best: int, settings: Simulation) -> Iterator[str]:
    count, more = len(trials.limits), "raise the simulation's customers"
    if len(equals := trials.as_good(best)) > 1:
        yield f"The simulation cannot tell thresholds from {equals[0]:,} to {equals[-1]:,} apart."
    if count < max(settling(replace(station, waiting_room=max(best - trials.servers, 0))), 10 * BATCHES * best):
        yield f"{count:,} customers are too few for this threshold to settle, so the figures may be biased; {more}."
    if not interval(trials.in_time(best), trials.at(best).in_time).within(settings.goal):
        yield f"The goodput is not known to within {100 * settings.goal:g}%; {more}, or accept its interval."
