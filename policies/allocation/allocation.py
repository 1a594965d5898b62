"""Servers over stations at the least rate of loss costs (Boxma and de Waal's (6.1))."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mdp.errors import InputError
from policies.allocation.curve import LossCurve, plenty
from policies.allocation.limits import Limits
from policies.allocation.search import Split, split_both, split_budget, split_total
from policies.allocation.site import Site
from queues.frozen import FrozenMapping
from queues.result import Result
from queues.stations.evaluation import Evaluation
from queues.stations.load import loses_customers

MAX_POINTS = 20_000_000


@dataclass(frozen=True)
class Alternative:
    """Another split, and its rate of loss costs."""

    allocation: Mapping[str, int]
    cost: float


@dataclass(frozen=True, repr=False, kw_only=True)
class Allocation(Result):
    """The best split. Costs are rates; with `units` they are per second."""

    allocation: Mapping[str, int]
    cost: float
    method: str
    exact: bool
    """Whether every loss formula used was exact. The split is optimal for the formulas either way."""
    stations: Mapping[str, Evaluation]
    costs: Mapping[str, float]
    one_more: Alternative | None
    """The best split of one more server; under a budget, this one and a free server. None if all are full."""
    proportional: Alternative | None
    """In proportion to load, within the floors and ceilings. None if that split of the total breaks the budget."""
    unplaced: int
    budget: float | None
    spent: float | None
    units: bool
    warnings: tuple[str, ...] = ()

    @property
    def servers(self) -> int:
        return sum(self.allocation.values())

    @property
    def next_server_value(self) -> float | None:
        """How much one more server would lower the cost."""
        return None if self.one_more is None else self.cost - self.one_more.cost

    @property
    def next_server(self) -> str | None:
        """The station that would gain it. Where curves are not convex, others may move with it: see `one_more`."""
        if (more := self.one_more) is None:
            return None
        return max(self.allocation, key=lambda name: more.allocation[name] - self.allocation[name])

    @property
    def saving(self) -> float | None:
        """How much less this costs than the proportional split."""
        return None if self.proportional is None else max(self.proportional.cost - self.cost, 0.0)


def allocate(
    stations: Mapping[str, Site], servers: int | None = None, *, budget: float | str | None = None
) -> Allocation:
    """Minimise the sum of lost_customer * arrival rate * loss probability over the stations.

    All of `servers` are placed unless the ceilings forbid it, and their prices add up to at most `budget`.
    The split is optimal to rounding, whether or not the losses are convex in the number of servers.
    """
    limits = Limits(stations, servers, budget)
    by_load = limits.proportional()
    curves = _curves(stations, limits, by_load)
    places, method = _search(curves, limits, by_load - limits.floors)
    counts = limits.floors + places
    best = _costed(curves, counts)
    one_more = _one_more(curves, limits, counts)
    proportional = _costed(curves, by_load) if limits.prices @ by_load <= limits.allowance * (1 + 1e-12) else None
    figures = {curve.name: curve.evaluation(best.allocation[curve.name]) for curve in curves}
    unplaced = (limits.servers or 0) - (limits.total or 0)
    return Allocation(
        allocation=best.allocation,
        cost=best.cost,
        method=method,
        exact=all(curve.exact for curve in curves),
        stations=FrozenMapping(figures),
        costs=FrozenMapping({curve.name: curve.cost(best.allocation[curve.name]) for curve in curves}),
        one_more=one_more,
        proportional=proportional,
        unplaced=unplaced,
        budget=limits.budget,
        spent=None if limits.budget is None else float(limits.prices @ counts),
        units=limits.units,
        warnings=tuple(_warnings(stations, figures, limits, unplaced)),
    )


def _curves(stations: Mapping[str, Site], limits: Limits, by_load: np.ndarray) -> list[LossCurve]:
    """A curve ends where losses have vanished, but not before there is room for the whole total."""
    tops, enough = limits.reach(), np.array([plenty(site) for site in stations.values()])
    if limits.budget is None:
        tops = np.minimum(tops, np.maximum(enough, by_load + 1))
    elif limits.total is None:
        tops = np.minimum(tops, np.maximum(enough, limits.floors))
    if (points := (tops - limits.floors).sum()) > MAX_POINTS:
        raise InputError(f"there are {points:.3g} counts to compare, over {MAX_POINTS:,}; narrow them by max_servers")
    ranges = zip(stations.items(), limits.floors.tolist(), tops.tolist(), strict=True)
    return [LossCurve(name, site, floor, int(top)) for (name, site), floor, top in ranges]


def _search(curves: Sequence[LossCurve], limits: Limits, preferred: np.ndarray) -> Split:
    if limits.total is None:
        return split_budget(curves, limits.prices, limits.spare_budget())
    spare = limits.total - int(limits.floors.sum())
    split = split_total(curves, spare, preferred)
    if limits.prices @ split.places <= limits.spare_budget():
        return split
    return split_both(curves, spare, limits.prices, limits.spare_budget())


def _one_more(curves: Sequence[LossCurve], limits: Limits, counts: np.ndarray) -> Alternative | None:
    with_room = np.flatnonzero(counts < limits.ceilings).tolist()
    if not with_room:
        return None
    if limits.budget is None:
        places = counts - limits.floors
        return _costed(curves, limits.floors + split_total(curves, int(places.sum()) + 1, places).places)
    gainer = max(with_room, key=lambda i: curves[i].cost(int(counts[i])) - curves[i].cost(int(counts[i]) + 1))
    return _costed(curves, counts + (np.arange(len(counts)) == gainer))


def _costed(curves: Sequence[LossCurve], counts: np.ndarray) -> Alternative:
    split = {curve.name: count for curve, count in zip(curves, counts.tolist(), strict=True)}
    return Alternative(FrozenMapping(split), math.fsum(curve.cost(split[curve.name]) for curve in curves))


def _warnings(
    stations: Mapping[str, Site], figures: Mapping[str, Evaluation], limits: Limits, unplaced: int
) -> Iterator[str]:
    if unplaced:
        yield f"max_servers leaves room for only {limits.total:,} of the {limits.servers:,} servers."
    if limits.budget is None and any(site.price is not None for site in stations.values()):
        yield "There is no budget, so the prices play no part."
    if any(line.intervals for line in figures.values()):
        yield "The split rests on simulated estimates, so one that costs nearly the same may be the true best."
    for name, site in stations.items():
        if site.station.servers is not None:
            yield f'"{name}" has servers = {site.station.servers}, which is ignored; min_servers sets a floor.'
        if not loses_customers(site.station) and site.target is None:
            yield f'Nobody leaves "{name}", so its waits cost nothing here; give it a patience or a target.'
        yield from (f'"{name}": {warning}' for warning in figures[name].warnings)
