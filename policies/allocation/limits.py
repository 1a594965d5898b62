"""What an allocation must respect, checked before any curve is drawn."""

import math
from collections.abc import Mapping

import numpy as np

from mdp.errors import InputError
from policies.allocation.site import Site, naming
from queues.stations.load import MAX_SERVERS, demand_sane_load, offered_load
from queues.units import has_units, parse_count, parse_rate, same_units, shown

_SLACK = 1e-12  # Three servers at 0.1 fit a budget of 0.3, whichever way the sum is rounded.


class Limits:
    """Each station's floor, ceiling and price; the `total` to place, and the `budget`, either of which may be None."""

    def __init__(self, stations: Mapping[str, Site], servers: object, budget: object) -> None:
        _check_stations(stations)
        if servers is None and budget is None:
            raise InputError("allocate needs servers (the total to place), a budget, or both")
        self.servers = None if servers is None else parse_count(servers, "servers")
        if (self.servers or 0) > MAX_SERVERS:
            raise InputError(f"servers = {shown(servers)} is over the limit of {MAX_SERVERS:,}")
        self.budget = None if budget is None else parse_rate(budget, "budget")
        self.allowance = math.inf if self.budget is None else self.budget * (1 + _SLACK)
        keyed = {f"stations.{name}": site for name, site in stations.items()}
        self.units = bool(same_units({**keyed, "budget": self.budget if has_units(self.budget) else None}))
        self.prices = np.ones(len(stations)) if self.budget is None else _prices(stations, self.budget)
        self.loads = np.array([offered_load(site.station) for site in stations.values()])
        needs = {name: _floor(name, site) for name, site in stations.items()}
        self.floors = np.array([count for count, _ in needs.values()])
        tops = [math.inf if site.max_servers is None else site.max_servers for site in stations.values()]
        self.ceilings = np.array(tops, float)
        self.total = None if self.servers is None else int(min(self.servers, self.ceilings.sum()))

        why = "; ".join([f'"{name}" needs {count:,} {reason}' for name, (count, reason) in needs.items() if count][:8])
        if self.servers is not None and self.servers < (needed := self.floors.sum()):
            raise InputError(f"servers = {self.servers} is too few ({why}); give at least {needed} or relax these")
        if (least := self._least_price()) > self.allowance:
            cost = f"{least * 3600:.10g}/h" if has_units(self.budget) else f"{least:.10g}"
            what = f"the servers needed ({why})" if self.total is None else f"{self.total} servers"
            raise InputError(f"budget = {shown(budget)} cannot pay for {what}; give at least {cost}")

    def reach(self) -> np.ndarray:
        """The most that each station could get while the others keep their floors, with one more in the total."""
        if self.total is not None:
            return np.minimum(self.ceilings, self.floors + self.total + 1 - self.floors.sum())
        return np.minimum(self.ceilings, self.floors + np.floor(self.spare_budget() / self.prices))

    def spare_budget(self) -> float:
        return float(self.allowance - self.prices @ self.floors)

    def proportional(self) -> np.ndarray:
        """The total, or else the budget, split in proportion to load within the limits, by largest remainders."""
        prices, limit = (self.prices, self.allowance) if self.total is None else (np.ones(len(self.loads)), self.total)
        weights = np.maximum(self.loads / (self.loads.max() or 1.0), 1e-30)
        ceilings = np.minimum(self.reach(), MAX_SERVERS)
        low, high = -30.0, 100.0
        for _ in range(64):
            middle = (low + high) / 2
            fits = prices @ np.clip(math.exp(middle) * weights, self.floors, ceilings) <= limit
            low, high = (middle, high) if fits else (low, middle)
        shares = np.clip(math.exp(low) * weights, self.floors, ceilings)
        counts = np.floor(shares).astype(int)
        left = limit - prices @ counts
        for station in np.argsort(counts - shares, kind="stable"):
            if counts[station] < ceilings[station] and prices[station] <= left:
                counts[station] += 1
                left -= prices[station]
        return counts

    def _least_price(self) -> float:
        price, left = self.prices @ self.floors, 0 if self.total is None else self.total - self.floors.sum()
        for station in np.argsort(self.prices):
            taken = min(left, self.ceilings[station] - self.floors[station])
            price, left = price + taken * self.prices[station], left - taken
        return float(price)


def _check_stations(stations: Mapping[str, Site]) -> None:
    if not isinstance(stations, Mapping) or not stations:
        raise InputError('stations must name at least one; in Python, {"north": Site(station, lost_customer=5)}')
    for name, site in stations.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f'the station name {shown(name)} must be text, such as "north"')
        if not isinstance(site, Site):
            raise InputError(f'station "{name}" is a {type(site).__name__}; give Site(station, lost_customer=...)')


def _floor(name: str, site: Site) -> tuple[int, str]:
    with naming(name):
        demand_sane_load(site.station)
        if site.lost_customer * (site.station.mean_arrival_rate or 0.0) > 1e250:
            raise InputError(f"lost_customer = {site.lost_customer:g} is too large; use a larger unit of money")
        if site.min_servers > MAX_SERVERS:
            raise InputError(f"min_servers = {site.min_servers:.6g} is over the limit of {MAX_SERVERS:,}")
        return site.floor()


def _prices(stations: Mapping[str, Site], budget: float) -> np.ndarray:
    for name, site in stations.items():
        if site.price is None:
            raise InputError(f'station "{name}" has no price; under a budget, give each station the price of a server')
    same_units({"budget": budget, **{f"stations.{name}.price": site.price for name, site in stations.items()}})
    return np.array([site.price for site in stations.values()], float)
