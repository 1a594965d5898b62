"""Queues side by side, in a line, and crossing."""

from collections.abc import Mapping
from typing import Any

from mdp.errors import InputError
from queues.catalogue.parts.draft import ArrivalRate, Draft, Switching
from queues.catalogue.parts.indices import best_first
from queues.catalogue.parts.keys import REQUIRED, Keys, read, read_named
from queues.catalogue.parts.phases import Phases
from queues.language.model import UNBOUNDED, Choice, Event, Model, Option

_STEP = {"service": REQUIRED, "holding_cost": 1, "waiting_room": None}
_STATION = {**_STEP, "servers": 1}
_ENTRY = {**_STEP, "arrival_rate": REQUIRED, "rejection_cost": None}


def routing(
    *,
    arrival_rate: ArrivalRate,
    queues: Mapping[str, Mapping[str, Any]],
    rejection_cost: float | None = None,
    switching: Switching = None,
) -> Model:
    """Each arrival is sent to one of `queues` for good or, if there is a `rejection_cost`, may be rejected.

    A queue has `service`, and may have `servers`, `holding_cost` and `waiting_room`. Baselines: `shortest_queue`
    (fewest present for each server) and `shortest_expected_delay` (wait plus service, from the means). Both break
    ties towards the faster service, and reject only when every queue is full.
    """
    keys, draft = Keys(locals().copy()), Draft(switching)
    entries = read_named(queues, "queues", _STATION, least=2, reserved=["reject"])
    services = {}
    for each in entries:
        services[each.name], busy = _station(draft, each)
        draft.events |= services[each.name].events(busy, {each.name: -1})
    names = sorted(services, key=lambda name: services[name].mean)
    full = {name: f"{name} == {draft.state[name]}" for name in names if draft.state[name] != UNBOUNDED}
    choices, otherwise = {name: Choice({name: 1}) for name in services}, []
    if rejection_cost is not None:
        choices["reject"], otherwise = Choice(cost=draft.number(keys, "rejection_cost")), ["reject"]
    elif len(full) == len(names):
        raise InputError("every queue has a waiting_room, so some customers must be lost; add rejection_cost")
    draft.events["arrival"] = Event(draft.arrival_rate(keys), choices=choices)
    indices = {
        "shortest_queue": {q: f"{q} / {q}_servers" for q in names},
        "shortest_expected_delay": {
            q: draft.parameter(f"{q}_delay", f"max(({q} + 1) / {q}_servers, 1) / {q}_service_rate") for q in names
        },
    }
    return draft.model({k: {"arrival": best_first(index, "<=", full) + otherwise} for k, index in indices.items()})


def tandem(
    *,
    arrival_rate: ArrivalRate,
    stages: Mapping[str, Mapping[str, Any]],
    rejection_cost: float | None = None,
    switching: Switching = None,
) -> Model:
    """Jobs pass through `stages` in order. Each but the last may pause, and must while the next is full.

    A stage has `service`, and may have `servers`, `holding_cost` and `waiting_room`. With a `rejection_cost`, an
    arrival may be rejected. Baselines: `always_work`, and `kanban`, which pauses while `cards` jobs wait at the next.
    """
    keys, draft = Keys(locals().copy()), Draft(switching)
    entries = read_named(stages, "stages", _STATION, least=2, reserved=["arrival"])
    stations = [_station(draft, each) for each in entries]
    push: dict[str, list[str]] = {}
    if rejection_cost is None:
        draft.arrivals(keys, entries[0].name, draft.arrival_rate(keys))
    else:
        choices = {"admit": Choice({entries[0].name: 1}), "reject": Choice(cost=draft.number(keys, "rejection_cost"))}
        draft.events["arrival"] = Event(draft.arrival_rate(keys), choices=choices)
        push["arrival"] = ["admit", "reject"]
    kanban, cards = dict(push), draft.parameter("cards", 2)
    for each, after, (service, busy) in zip(entries, entries[1:], stations, strict=False):
        draft.controls[each.name] = {
            "work": _passing_on(draft, service, busy, each.name, after.name),
            "pause": Option(),
        }
        push[each.name] = ["work", "pause"]
        kanban[each.name] = [f"work if {after.name} < {after.word('servers')} + {cards}", "pause"]
    service, busy = stations[-1]
    draft.events |= service.events(busy, {entries[-1].name: -1})
    return draft.model({"always_work": push, "kanban": kanban})


def criss_cross(
    *,
    feeder: Mapping[str, Any],
    downstream: Mapping[str, Any],
    direct: Mapping[str, Any],
    switching: Switching = None,
) -> Model:
    """One machine is shared by `direct` jobs, which then leave, and `feeder` jobs, which go on `downstream`.

    Each has `service`, and may have `holding_cost` and `waiting_room`; `feeder` and `direct` have `arrival_rate`,
    and may have `rejection_cost`. An interrupted job resumes. Baselines: `direct_first`, `feeder_first`, and
    `safety_stock`, which feeds while fewer than `threshold` are downstream.
    """
    draft, services = Draft(switching), {}
    for name, table in {"feeder": feeder, "downstream": downstream, "direct": direct}.items():
        keys = read(table, name, name, _STEP if name == "downstream" else _ENTRY)
        draft.queue(keys, draft.places(keys, "1"))
        services[name] = Phases(draft, keys, 1)
        if name != "downstream":
            draft.arrivals(keys, name, draft.arrival_rate(keys))
    draft.events |= services["downstream"].events("min(downstream, 1)", {"downstream": -1})
    draft.controls["machine"] = {
        "feeder": _passing_on(draft, services["feeder"], "1", "feeder", "downstream"),
        "direct": Option(events=list(services["direct"].events("1", {"direct": -1}).values()), when="direct > 0"),
        "idle": Option(),
    }
    low = f"downstream < {draft.parameter('threshold', 2)}"
    return draft.model(
        {
            "direct_first": {"machine": ["direct", "feeder", "idle"]},
            "feeder_first": {"machine": ["feeder", "direct", "idle"]},
            "safety_stock": {"machine": [f"feeder if {low}", "direct", "feeder", "idle"]},
        }
    )


def _station(draft: Draft, keys: Keys) -> tuple[Phases, str]:
    """Add a queue with its servers. Answer its service, and an expression for the number busy."""
    servers = draft.count(keys, "servers")
    present = draft.queue(keys, draft.places(keys, servers))
    return Phases(draft, keys, servers), f"min({present}, {servers})"


def _passing_on(draft: Draft, service: Phases, busy: str, source: str, target: str) -> Option:
    room = "" if draft.state[target] == UNBOUNDED else f" and {target} < {draft.state[target]}"
    return Option(events=list(service.events(busy, {source: -1, target: 1}).values()), when=f"{source} > 0{room}")
