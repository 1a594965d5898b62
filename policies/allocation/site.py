"""A station that competes for servers."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from mdp.errors import InputError
from policies.staffing import Target, staff
from queues.stations import Station
from queues.stations.load import fewest_stable
from queues.units import parse_count, parse_number, parse_rate, same_units


@dataclass(frozen=True, init=False)
class Site:
    """A station, what each customer it loses costs, and the limits on its servers.

    It gets from `min_servers` to `max_servers`, and at least enough to be stable and to meet `target`.
    `price` is what one of its servers takes from a budget: a number, or a rate such as "25/h".
    """

    station: Station
    lost_customer: float
    min_servers: int
    max_servers: int | None
    price: float | None
    target: Target | None

    def __init__(
        self,
        station: Station,
        *,
        lost_customer: float,
        min_servers: int = 0,
        max_servers: int | None = None,
        price: float | str | None = None,
        target: Target | None = None,
    ) -> None:
        if not isinstance(station, Station):
            raise InputError(f"a Site needs a Station, not {type(station).__name__}; see sojourn.Station")
        if station.server_rates is not None:
            raise InputError('server_rates fixes the servers; give service to allocate them, or use "arrange"')
        station.require("allocate", "arrivals", "service")
        if not isinstance(target, Target | None):
            raise InputError(f"target must be a Target, not {type(target).__name__}; see sojourn.Target")
        if target is not None and target.shrinkage:
            raise InputError(f"shrinkage = {target.shrinkage:g} has no place here; allocate the servers at work")
        vars(self).update(
            station=station,
            lost_customer=parse_number(lost_customer, "lost_customer"),
            min_servers=parse_count(min_servers, "min_servers"),
            max_servers=None if max_servers is None else parse_count(max_servers, "max_servers"),
            price=None if price is None else parse_rate(price, "price", positive=True),
            target=target,
        )
        same_units(self.quantities())

    def quantities(self) -> dict[str, Any]:
        """Its times and rates, for `same_units`. A bare price is a sum of money, which goes with any unit of time."""
        return {**self.station.quantities(), "target": self.target}

    def unstaffed(self) -> Station:
        """The station to evaluate at each count."""
        station = self.station
        within = self.target.within if self.target and station.within is None else station.within
        return replace(station, servers=None, within=within, method=station.method.replace("all", "auto"))

    def floor(self) -> tuple[int, str]:
        """The fewest servers that it may have, and what asks for them."""
        needs = [(self.min_servers, "by min_servers"), (fewest_stable(self.station), "to be stable, as nobody leaves")]
        if self.target is not None:
            needs.append((staff(self.unstaffed(), self.target).servers, "to meet its target"))
        count, reason = max(needs, key=lambda need: need[0])
        if self.max_servers is not None and count > self.max_servers:
            raise InputError(f"max_servers = {self.max_servers} is below the {count} it needs {reason}; raise it")
        return count, reason


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Say which station a refusal in this block is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f'station "{name}": {error}') from None
