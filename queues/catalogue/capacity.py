"""How much capacity to run for one queue."""

from collections.abc import Mapping
from typing import Any

from queues.catalogue.parts.draft import ArrivalRate, Draft, Switching
from queues.catalogue.parts.keys import REQUIRED, Keys, read_named
from queues.catalogue.parts.phases import Phases, deciding
from queues.distributions import as_distribution
from queues.language.model import Choice, Event, Model, Option


def service_rate(
    *,
    arrival_rate: ArrivalRate,
    speeds: Mapping[str, Mapping[str, float]],
    service: Any = 1,
    servers: int = 1,
    holding_cost: float = 1,
    waiting_room: int | None = None,
    rejection_cost: float | None = None,
    switching: Switching = None,
) -> Model:
    """The servers run at one of `speeds`, each with a `speed` and a `cost_rate`. `service` is the time at speed 1.

    Baselines: `always_NAME` for each speed, and `two_speeds`, the fastest while more than `threshold` are present
    and otherwise the cheapest.
    """
    keys, draft = Keys(locals().copy()), Draft(switching)
    entries = read_named(speeds, "speeds", {"speed": REQUIRED, "cost_rate": 0})
    queue = draft.queue(keys, draft.places(keys, draft.count(keys, "servers")))
    draft.arrivals(keys, queue, draft.arrival_rate(keys))
    work = Phases(draft, keys, "servers")
    draft.controls["speed"] = {
        each.name: Option(
            events=list(work.events("min(n, servers)", {queue: -1}, speed=draft.number(each, "speed")).values()),
            cost_rate=draft.number(each, "cost_rate"),
        )
        for each in entries
    }
    draft.measures["occupancy"] = "min(n, servers) / servers"
    policies = {f"always_{each.name}": {"speed": [each.name]} for each in entries if float(each["speed"])}
    fastest = max(entries, key=lambda each: float(each["speed"])).name
    cheapest = min(entries, key=lambda each: float(each["cost_rate"])).name
    if fastest != cheapest:
        policies["two_speeds"] = {"speed": [f"{fastest} if n > {draft.parameter('threshold', 'servers')}", cheapest]}
    return draft.model(policies)


def on_off(
    *,
    arrival_rate: ArrivalRate,
    service: Any,
    running_cost: float,
    servers: int = 1,
    setup: Any = 0,
    setup_cost: float = 0,
    holding_cost: float = 1,
    switching: Switching = None,
) -> Model:
    """An arrival may switch one server on, which takes the time `setup`. One that comes free may be switched off.

    A server costs `running_cost` while it is on or setting up, and `setup_cost` for each start. Baselines:
    `always_on`; `on_demand`; and `n_policy`, which starts a server once `threshold` customers have none.
    """
    keys, draft = Keys(locals().copy()), Draft(switching)
    queue, on = draft.queue(keys), draft.variable("on", draft.count(keys, "servers"))
    choices = {"stay_on": Choice(), "switch_off": Choice({on: -1})}
    ends, ready = Phases(draft, keys, "servers").events("min(n, on)", {queue: -1}, choices=choices), {}
    started = powered = on
    if as_distribution(setup, "setup").mean:
        started, powered = draft.variable("starting", "servers"), "on + starting"
        # With several servers, the others may have cleared the queue by the time that one is ready.
        spare = {**choices, "switch_off": Choice({on: -1}, when="n <= on")} if float(servers) > 1 else None
        ready = Phases(draft, keys, "servers", "setup").events(started, {started: -1, on: 1}, choices=spare)
    start = Choice({started: 1}, cost=draft.number(keys, "setup_cost"), when=f"{powered} < servers")
    arrival = Event(draft.arrival_rate(keys), move={queue: 1}, choices={"wait": Choice(), "switch_on": start})
    draft.events |= {"arrival": arrival, **ends, **ready}
    draft.costs.append(f"{draft.number(keys, 'running_cost')} * ({powered})")
    draft.measures["servers_running"] = powered

    def rule(waiting: str, off: list[str]) -> dict[str, list[str]]:
        return {"arrival": [f"switch_on if n + 1 >= {powered} + {waiting}", "wait"], **deciding(ends | ready, off)}

    when_idle = ["switch_off if n <= on", "stay_on"]
    policies = {
        "always_on": rule("1", ["stay_on"]),
        "on_demand": rule("1", when_idle),
        "n_policy": rule(draft.parameter("threshold", 3), when_idle),
    }
    return draft.model(policies, start={on: "servers"})


def slow_server(
    *, arrival_rate: ArrivalRate, fast: Any, slow: Any, holding_cost: float = 1, switching: Switching = None
) -> Model:
    """Two servers, with service times `fast` and `slow`, share a queue. A customer never changes server.

    The fast one works whenever it can; `n` counts those at it or waiting. The slow one may take a customer at an
    arrival or as it finishes. Baselines: `fast_only`, `always_both` and `shortest_expected_delay`.
    """
    keys, draft = Keys(locals().copy()), Draft(switching)
    queue, at_slow = draft.queue(keys), draft.variable("at_slow", 1)
    draft.costs.append(f"holding_cost * {at_slow}")
    draft.measures |= {"present": f"n + {at_slow}", "slow_occupancy": at_slow}
    choices = {"queue": Choice({queue: 1}), "use_slow": Choice({at_slow: 1})}
    draft.events["arrival"] = Event(draft.arrival_rate(keys), choices=choices)
    draft.events |= Phases(draft, keys, 1, "fast").events("min(n, 1)", {queue: -1})
    choices = {"rest": Choice({at_slow: -1}), "take_next": Choice({queue: -1}, when="n > 1")}
    ends = Phases(draft, keys, 1, "slow").events(at_slow, {}, choices=choices)
    draft.events |= ends

    def beyond(limit: str) -> dict[str, list[str]]:
        arrival = [f"use_slow if n + 1 > {limit}", "queue"]
        return {"arrival": arrival, **deciding(ends, [f"take_next if n > {limit}", "rest"])}

    return draft.model(
        {
            "fast_only": {"arrival": ["queue"], **deciding(ends, ["rest"])},
            "always_both": beyond("1"),
            "shortest_expected_delay": beyond("fast_rate / slow_rate"),
        }
    )
