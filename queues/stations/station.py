"""The description of one station."""

import math
from dataclasses import dataclass, fields
from typing import Any

from mdp.errors import InputError, suggest
from queues.distributions import Distribution, Exponential, as_distribution
from queues.distributions.reading import demand_in_range
from queues.fitting.source import Source, take
from queues.simulation.settings import Simulation
from queues.units import Measured, like, parse_count, parse_list, parse_rate, parse_time, same_units, shown, written

MAX_ROOM = 10**15
ASSIGNMENTS = ("random", "ordered", "fastest")
METHODS = (
    "auto",
    "exact",
    "all",
    "exponential-service",
    "fixed-patience",
    "patience-mixture",
    "patience-interpolation",
    "single-server-ratio",
    "equivalent-waiting-room",
    "virtual-wait-1",
    "virtual-wait-2",
    "composite",
    "composite-heavy-load",
    "simulation",
    "replay",
)
# What a task may require: the keys that supply it, and how to give it.
_NEEDS = {
    "arrivals": (("arrival_rate", "interarrival"), 'arrival_rate (such as 0.5 or "200/h") or interarrival'),
    "service": (("service", "server_rates"), 'service (a mean such as 180 or "3 min", or a distribution)'),
    "servers": (("servers", "server_rates"), "servers (how many there are)"),
}


@dataclass(frozen=True, init=False, repr=False)
class Station:
    """Servers with one first-come, first-served queue. Times and rates all carry units, or none does.

    Arrivals are Poisson at `arrival_rate`, or a renewal process with `interarrival`. A customer leaves once the wait
    exceeds `patience`; with none, nobody leaves. There are `servers` alike, or one for each of `server_rates`, chosen
    by `assignment`. `waiting_room` counts the places besides the servers; None is unlimited. `within` is the wait
    to which a service level refers. The arrivals, the service and the servers may be left for a task to supply.

    A list as `arrival_rate` gives the rates in equal steps of a cycle that repeats every `period`. `simulation` holds
    the settings that apply if the station is simulated.

    A `log` supplies whichever of the arrivals, the service and the patience are not stated (`patience="unlimited"`
    states that nobody leaves), and the customers for `method="replay"`.
    """

    arrival_rate: Any
    """A float, or None; with a `period`, a tuple of floats."""
    period: float | None
    interarrival: Distribution | None
    service: Distribution | None
    patience: Distribution | None
    servers: int | None
    server_rates: tuple[float, ...] | None
    assignment: str | None
    waiting_room: int | None
    within: float | None
    method: str
    simulation: Simulation | None
    name: str | None
    log: Source | None

    def __init__(
        self,
        *,
        arrival_rate: object = None,
        period: float | str | None = None,
        interarrival: object = None,
        service: object = None,
        patience: object = None,
        servers: int | None = None,
        server_rates: object = None,
        assignment: str | None = None,
        waiting_room: float | str | None = None,
        within: float | str | None = None,
        method: str = "auto",
        simulation: Simulation | None = None,
        name: str | None = None,
        log: object = None,
    ) -> None:
        if arrival_rate is not None and interarrival is not None:
            raise InputError("arrival_rate and interarrival both describe the arrivals; keep one of them")
        if name is not None and not (isinstance(name, str) and name.strip()):
            raise InputError(f'name = {shown(name)} must be text, such as "north"')
        if not isinstance(simulation, Simulation | None):
            raise InputError(
                f"simulation must be a Simulation, not {type(simulation).__name__}; see sojourn.Simulation"
            )
        if log is not None and not isinstance(log, Source):
            stated = {
                "arrival_rate": (arrival_rate, interarrival),
                "service": (service, server_rates),
                "patience": (patience,),
            }
            wanted = {key for key, values in stated.items() if all(value is None for value in values)}
            log, taken = take(log, wanted, replay=method == "replay")
            arrival_rate = taken.get("arrival_rate", arrival_rate)
            service, patience = taken.get("service", service), taken.get("patience", patience)
        if isinstance(patience, str) and patience == "unlimited":
            patience = None
        unlimited = waiting_room is None or str(waiting_room) in ("unlimited", "unbounded", str(math.inf))
        vars(self).update(
            arrival_rate=_arrival_rate(arrival_rate, period),
            period=None if period is None else parse_time(period, "period", positive=True),
            interarrival=None if interarrival is None else as_distribution(interarrival, "interarrival", positive=True),
            service=None if service is None else as_distribution(service, "service", positive=True),
            patience=None if patience is None else as_distribution(patience, "patience"),
            servers=None if servers is None else parse_count(servers, "servers"),
            server_rates=None if server_rates is None else _rates(server_rates),
            assignment=None if assignment is None else _one_of(assignment, "assignment", ASSIGNMENTS),
            waiting_room=None if unlimited else parse_count(waiting_room, "waiting_room"),
            within=None if within is None else parse_time(within, "within"),
            method=_one_of(method, "method", METHODS),
            simulation=simulation,
            name=name,
            log=log,
        )
        if self.server_rates is None and assignment is not None:
            raise InputError(f'assignment = "{assignment}" chooses among unequal servers; give server_rates or drop it')
        if self.server_rates is not None and self.servers not in (None, len(self.server_rates)):
            raise InputError(f"servers = {servers} but server_rates lists {len(self.server_rates)}; leave servers out")
        if (self.waiting_room or 0) > MAX_ROOM:
            raise InputError(f"waiting_room = {shown(waiting_room)} is over {MAX_ROOM:.0e}; leave it out for no limit")
        same_units(self.quantities())

    @property
    def server_count(self) -> int | None:
        """The number of servers, however they were given."""
        return self.servers if self.server_rates is None else len(self.server_rates)

    @property
    def mean_arrival_rate(self) -> float | None:
        """Arrivals per unit of time, however they were given."""
        if self.period is not None:
            return like(math.fsum(self.arrival_rate) / len(self.arrival_rate), self.period)
        return self.arrival_rate if self.interarrival is None else like(1 / self.interarrival.mean, self.interarrival)

    @property
    def poisson_arrivals(self) -> bool:
        """At a constant rate."""
        return self.period is None and (self.arrival_rate is not None or isinstance(self.interarrival, Exponential))

    def require(self, task: str, *needs: str) -> None:
        """Refuse unless the station has each of `needs`: "arrivals", "service", "servers" or another key."""
        missing = []
        for need in needs:
            keys, remedy = _NEEDS.get(need, ((need,), need))
            if all(getattr(self, key) is None for key in keys):
                missing.append(remedy)
        if missing:
            which = "the station" if self.name is None else f'station "{self.name}"'
            raise InputError(f"{task} needs {which} to have {' and '.join(missing)}")

    def quantities(self) -> dict[str, Any]:
        """Its times and rates, for `same_units`."""
        keys = ("arrival_rate", "period", "interarrival", "service", "patience", "server_rates", "within")
        return ({"log": Measured(1.0)} if self.log else {}) | {key: getattr(self, key) for key in keys}

    def to_mapping(self) -> dict[str, Any]:
        """The keys that differ from their defaults, as a scenario's `[station]` writes them."""
        given = ((key, value) for key, value in self._given().items() if key not in ("simulation", "log"))
        return {key: value.to_mapping() if isinstance(value, Distribution) else value for key, value in given}

    def __repr__(self) -> str:
        return f"Station({', '.join(f'{key}={value!r}' for key, value in self._given().items())})"

    def _given(self) -> dict[str, Any]:
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        if self.period is not None:
            given |= {
                "arrival_rate": [written(rate, "/s") for rate in self.arrival_rate],
                "period": written(self.period),
            }
        elif self.arrival_rate is not None:
            given["arrival_rate"] = written(self.arrival_rate, "/s")
        if self.server_rates is not None:
            given["server_rates"] = [written(rate, "/s") for rate in self.server_rates]
        if self.within is not None:
            given["within"] = written(self.within)
        return {key: value for key, value in given.items() if value is not None and (key, value) != ("method", "auto")}


def _arrival_rate(value: object, period: object) -> float | tuple[float, ...] | None:
    listed = isinstance(value, list | tuple | range) or bool(getattr(value, "ndim", 0))
    if listed and period is None:
        raise InputError('a list as arrival_rate needs period, the time that all its steps take, such as "24 h"')
    if listed:
        return tuple(parse_rate(rate, f"arrival_rate[{i}]") for i, rate in enumerate(parse_list(value, "arrival_rate")))
    if period is not None:
        raise InputError(f"period = {shown(period)} needs a list as arrival_rate, a rate for each step; or drop it")
    return None if value is None else parse_rate(value, "arrival_rate")


def _rates(values: object) -> tuple[float, ...]:
    entries = enumerate(parse_list(values, "server_rates"))
    rates = {f"server_rates[{i}]": parse_rate(rate, f"server_rates[{i}]", positive=True) for i, rate in entries}
    same_units(rates)
    for key, rate in rates.items():
        demand_in_range(rate, key)
    return tuple(rates.values())


def _one_of(word: object, key: str, known: tuple[str, ...]) -> str:
    if not isinstance(word, str) or word not in known:
        raise InputError(f"{key} = {shown(word)} is unknown; {suggest(word, known)}")
    return word
