"""Whom to admit."""

from collections.abc import Mapping
from typing import Any

from mdp.errors import InputError
from queues.catalogue.parts.draft import Draft, Switching
from queues.catalogue.parts.keys import REQUIRED, Keys, read_named
from queues.catalogue.parts.phases import Phases
from queues.language.model import UNBOUNDED, Choice, Event, Model

_CLASS = {"arrival_rate": REQUIRED, "rejection_cost": REQUIRED, "service": None}


def admission(
    *,
    classes: Mapping[str, Mapping[str, Any]],
    service: Any = None,
    servers: int = 1,
    waiting_room: int | None = None,
    holding_cost: float = 0,
    patience: float | None = None,
    abandonment_cost: float = 0,
    switching: Switching = None,
) -> Model:
    """Each arrival is admitted to one first-come queue, or rejected at its class's cost.

    A class has `arrival_rate` and `rejection_cost`; with `waiting_room = 0` it may have its own `service`.
    Baselines: `admit_all`; `trunk_reservation`, which keeps `reserve` servers for the dearest class;
    and `self_interest`, Naor's customer who joins if that is expected to cost no more than leaving.
    """
    keys, draft = Keys(locals().copy()), Draft(switching)
    entries = read_named(classes, "classes", _CLASS)
    draft.count(keys, "servers")
    places = draft.places(keys, "servers")
    separate = any(each["service"] is not None for each in entries)
    queues = _own_services(draft, keys, entries) if separate else _one_queue(draft, keys, entries, places)
    draft.measures["occupancy"] = "min(n, servers) / servers"
    if patience is not None:
        leaving = f"{draft.abandonment_rate(keys)} * max(n - servers, 0)"
        cost = draft.number(keys, "abandonment_cost")
        draft.events["abandonment"] = Event(leaving, move={} if separate else {"n": -1}, cost=cost)
    elif abandonment_cost:
        raise InputError("abandonment_cost is given, but nobody leaves; add patience")
    elif places == UNBOUNDED and not draft.parameters["holding_cost"]:
        raise InputError("an endless queue would cost nothing; add holding_cost, patience or waiting_room")

    costs = {each.word("arrival"): draft.number(each, "rejection_cost") for each in entries}
    for each, queue in zip(entries, queues, strict=True):
        admit = Choice({queue: 1}, when="n < servers" if separate else True)
        choices = {"admit": admit, "reject": Choice(cost=each.word("rejection_cost"))}
        draft.events[each.word("arrival")] = Event(draft.arrival_rate(each), choices=choices)

    policies = {"admit_all": {arrival: ["admit", "reject"] for arrival in costs}}
    if len(costs) > 1:
        draft.parameter("reserve", 1)
        dearest = f"max({', '.join(costs.values())})"
        exempt = {
            each.word("arrival"): draft.parameter(
                each.word("is_dearest"), f"{each.word('rejection_cost')} >= {dearest}"
            )
            for each in entries
        }
        policies["trunk_reservation"] = _admit_if(exempt, "n < servers - reserve or")
    if draft.parameters["holding_cost"] and patience is None and not separate:
        stay = "max(n + 1, servers) / (servers * service_rate)"
        policies["self_interest"] = _admit_if(costs, f"holding_cost * {stay} <=")
    return draft.model(policies)


def _one_queue(draft: Draft, keys: Keys, entries: list[Keys], places: str) -> list[str]:
    if keys["service"] is None:
        raise InputError("service is missing; give the mean service time, or a distribution")
    queue = draft.queue(keys, places)
    draft.events |= Phases(draft, keys, "servers").events("min(n, servers)", {queue: -1})
    return [queue] * len(entries)


def _own_services(draft: Draft, keys: Keys, entries: list[Keys]) -> list[str]:
    if draft.parameters.get("waiting_room") != 0:
        raise InputError(
            "classes with a service of their own cannot queue here; set waiting_room = 0, or use scheduling"
        )
    for each in entries:
        if each["service"] is None and keys["service"] is None:
            raise InputError(f"{each.key('service')} is missing; add it, or a service for all classes")
        timed = each if each["service"] is not None else Keys(keys.values, each.name)
        busy = draft.variable(each.name, "servers")
        draft.events |= Phases(draft, timed, "servers").events(busy, {busy: -1})
        draft.measures[each.word("present")] = busy
    names = [each.name for each in entries]
    draft.costs.append(f"{draft.number(keys, 'holding_cost')} * {draft.parameter('n', ' + '.join(names))}")
    return names


def _admit_if(endings: Mapping[str, str], opening: str) -> dict[str, list[str]]:
    """For each arrival, admission on a condition with a common opening and its own ending."""
    return {arrival: [f"admit if {opening} {ending}", "reject"] for arrival, ending in endings.items()}
