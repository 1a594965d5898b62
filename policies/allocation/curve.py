"""A station's rate of loss costs against its number of servers, evaluated only where it is asked for."""

import math
from dataclasses import replace

import numpy as np

from mdp import monitor
from mdp.errors import InputError
from policies.allocation.site import Site, naming
from queues.distributions import Exponential
from queues.stations import Station
from queues.stations.evaluate import evaluate_briefly
from queues.stations.evaluation import Evaluation
from queues.stations.exponential.erlang import erlang_a
from queues.stations.load import loses_customers, offered_load


class Curve:
    """`costs[k]` is the cost with `floor + k` servers where `known[k]`, and elsewhere a lower bound on it."""

    def __init__(self, floor: int, costs: np.ndarray, known: np.ndarray) -> None:
        self.floor, self.costs, self.known = floor, costs, known

    def learn(self, places: np.ndarray) -> bool:
        """Replace the bounds at these places by the costs. Says whether there were any."""
        wanted = places[~self.known[places]]
        for place in wanted.tolist():
            self.costs[place], self.known[place] = self.cost(self.floor + place), True
        return bool(len(wanted))

    def improve(self, places: np.ndarray) -> bool:
        """Learn at least one of these places that is only bounded. Says whether there were any."""
        return self.learn(places)

    def cost(self, servers: int) -> float:
        return float(self.costs[servers - self.floor])


class LossCurve(Curve):
    """lost_customer * arrival rate * loss probability, from `floor` to `top` servers.

    Erlang B and A are computed at once. Other curves start from the bound max(0, 1 - servers / load) on the loss,
    or from 0 under a named approximation, which need not respect it.
    """

    def __init__(self, name: str, site: Site, floor: int, top: int) -> None:
        self.name, self.station, self.plenty = name, site.unstaffed(), plenty(site)
        self.weight = site.lost_customer * (self.station.mean_arrival_rate or 0.0)
        self.load, self.exact = offered_load(self.station), True
        self._evaluations: dict[int, Evaluation] = {}
        self._lossless = math.inf
        """The least count at which a run lost nobody. With the same customers, more servers do not either."""
        counts = np.arange(floor, top + 1)
        losses, known = np.zeros(len(counts)), counts >= self.plenty
        if (patience := _erlang_patience(self.station)) is not None:
            losses[~known], known = erlang_a(self.load, counts[~known], patience), np.ones_like(known)
        else:
            losses[~known] = self._least_loss(counts[~known])
        super().__init__(floor, self.weight * losses, known)

    def cost(self, servers: int) -> float:
        if (place := servers - self.floor) < len(self.known) and self.known[place]:
            return super().cost(servers)
        if servers >= min(self.plenty, self._lossless):
            return 0.0
        loss = self.evaluation(servers).loss_probability
        if loss is None:
            raise InputError(f'station "{self.name}": method = "{self.station.method}" gives no loss; use "auto"')
        return self.weight * max(loss, float(self._least_loss(np.array(servers))))

    def improve(self, places: np.ndarray) -> bool:
        """Simulations are dear, so one is run at a time and bounds the others: one more server neither raises the
        loss nor serves more than its own work.
        """
        wanted = places[~self.known[places]]
        if not len(wanted):
            return False
        place = int(wanted[len(wanted) // 2])
        self.learn(np.array([place]))
        if not any(each.customers for each in self._evaluations.values()):
            self.learn(wanted)
            return True
        beyond = np.maximum(np.arange(len(self.costs)) - place, 0)
        bounds = self.costs[place] - self.weight * beyond / self.load
        np.maximum(self.costs, bounds, out=self.costs, where=~self.known)
        return True

    def evaluation(self, servers: int) -> Evaluation:
        if servers not in self._evaluations:
            monitor.report(f"evaluating {self.name} with {servers:,} servers")
            with naming(self.name), monitor.quiet():
                self._evaluations[servers] = evaluate_briefly(replace(self.station, servers=servers))
            self.exact &= self._evaluations[servers].exact
            if self._evaluations[servers].customers and not self._evaluations[servers].loss_probability:
                self._lossless = min(self._lossless, servers)
        return self._evaluations[servers]

    def _least_loss(self, counts: np.ndarray) -> np.ndarray:
        return np.maximum(1 - counts / self.load, 0.0) * (self.station.method in ("auto", "exact", "simulation"))


def plenty(site: Site) -> float:
    """A count from which losses cost nothing: Erlang B bounds them, and is below 1e-300 by Bernstein's inequality."""
    station, load = site.station, offered_load(site.station)
    if not (load and site.lost_customer) or not loses_customers(station):
        return 0
    if station.period is not None:
        assert station.service is not None
        load = max(station.arrival_rate) * station.service.mean
    return math.ceil(load + 38 * math.sqrt(load) + 470) if station.poisson_arrivals or station.period else math.inf


def _erlang_patience(station: Station) -> float | None:
    """The mean patience in service times if the loss is Erlang A's, 0 if it is Erlang B's, and else None."""
    if not station.poisson_arrivals or station.method not in ("auto", "exact"):
        return None
    if station.waiting_room == 0:
        return 0.0
    service, patience = station.service, station.patience
    if isinstance(service, Exponential) and isinstance(patience, Exponential) and station.waiting_room is None:
        return patience.mean / service.mean
    return None
