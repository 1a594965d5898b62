"""What a number of servers is chosen for: a target to meet, and costs to keep low."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from mdp.errors import InputError
from queues.units import parse_number, parse_rate, parse_share, parse_time, same_units, shown, written

FIGURE_OF = {
    "service_level": "service_level",
    "max_loss": "loss_probability",
    "max_mean_wait": "mean_wait_served",
    "max_occupancy": "occupancy",
}
"""The figure that each key of a target limits."""


class Limit(NamedTuple):
    """One key of a target, and its value."""

    key: str
    value: float

    @property
    def figure(self) -> str:
        return FIGURE_OF[self.key]

    def allows(self, figure: float) -> bool:
        if self.key == "service_level":
            return figure >= self.value
        # A load of 8 on 10 servers is an occupancy of 0.8, whichever way it is rounded.
        return figure <= self.value * (1 + 1e-12)

    def in_doubt(self, intervals: Mapping[str, tuple[float, float]]) -> bool:
        """Whether a simulation's interval reaches both sides of it."""
        return len({self.allows(end) for end in intervals.get(self.figure, ())}) == 2

    def __str__(self) -> str:
        return f"{self.key} = {shown(written(self.value)).removesuffix('.0')}"


@dataclass(frozen=True, init=False, repr=False)
class Target:
    """Limits that must all hold. Shares are written 0.8 or "80%".

    At least `service_level` of all arrivals start service `within` that time; at most `max_loss` are lost; those served
    wait at most `max_mean_wait` on average; at most `max_occupancy` of the servers are busy on average. `shrinkage`
    is the share of scheduled time in which a server is not available, such as breaks and training.
    """

    service_level: float | None
    within: float | None
    max_loss: float | None
    max_mean_wait: float | None
    max_occupancy: float | None
    shrinkage: float

    def __init__(
        self,
        *,
        service_level: float | str | None = None,
        within: float | str | None = None,
        max_loss: float | str | None = None,
        max_mean_wait: float | str | None = None,
        max_occupancy: float | str | None = None,
        shrinkage: float | str | None = None,
    ) -> None:
        vars(self).update(
            service_level=None if service_level is None else parse_share(service_level, "service_level"),
            within=None if within is None else parse_time(within, "within"),
            max_loss=None if max_loss is None else parse_share(max_loss, "max_loss"),
            max_mean_wait=None if max_mean_wait is None else parse_time(max_mean_wait, "max_mean_wait"),
            max_occupancy=None if max_occupancy is None else parse_share(max_occupancy, "max_occupancy"),
            shrinkage=0.0 if shrinkage is None else parse_share(shrinkage, "shrinkage"),
        )
        if self.shrinkage == 1:
            raise InputError(f"shrinkage = {shown(shrinkage)} leaves no time to serve; give a share below 1, like 0.3")
        same_units(self.quantities())

    @property
    def limits(self) -> tuple[Limit, ...]:
        return tuple(Limit(key, value) for key in FIGURE_OF if (value := getattr(self, key)) is not None)

    def quantities(self) -> dict[str, Any]:
        """Its times, for `same_units`."""
        return {"within": self.within, "max_mean_wait": self.max_mean_wait}

    def __repr__(self) -> str:
        given = {key: value for key, value in vars(self).items() if value is not None}
        words = [f"{key}={written(value)!r}" for key, value in given.items() if (key, value) != ("shrinkage", 0)]
        return f"Target({', '.join(words)})"


def ServiceLevel(share: float | str, within: float | str | None = None) -> Target:
    """The target that `share` of all arrivals start service `within` a time; by default the station's `within`."""
    return Target(service_level=parse_share(share, "service_level"), within=within)


@dataclass(frozen=True, init=False, repr=False)
class Cost:
    """The price of a `server` per unit of time, such as 25 or "25/h", and of each `lost_customer`."""

    server: float
    lost_customer: float

    def __init__(self, *, server: float | str, lost_customer: float | str) -> None:
        vars(self).update(
            server=parse_rate(server, "cost.server", positive=True),
            lost_customer=parse_number(lost_customer, "cost.lost_customer", expected="a price without a unit, like 5"),
        )

    def quantities(self) -> dict[str, Any]:
        """Its rate, for `same_units`."""
        return {"server": self.server}

    def __repr__(self) -> str:
        return f"Cost(server={written(self.server, '/s')!r}, lost_customer={self.lost_customer!r})"


def read_goals(target: Target | Cost | None, cost: Cost | None) -> tuple[Target, Cost | None]:
    """A target, perhaps without limits, and a cost; the cost may have been given in the target's place."""
    if isinstance(target, Cost) and cost is None:
        target, cost = None, target
    if not isinstance(target, Target | None):
        raise InputError(f'target = {shown(target)} must be a Target, such as ServiceLevel(0.8, within="20s")')
    if not isinstance(cost, Cost | None):
        raise InputError(f'cost = {shown(cost)} must be a Cost, such as Cost(server="25/h", lost_customer=5)')
    target = target or Target()
    if cost is None and not target.limits:
        raise InputError(
            "staffing needs a target (service_level with within, max_loss, max_mean_wait or max_occupancy), "
            "a cost (server and lost_customer), or both"
        )
    return target, cost
