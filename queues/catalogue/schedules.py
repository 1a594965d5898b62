"""Whom to serve next."""

from collections.abc import Mapping
from typing import Any

from mdp.errors import InputError
from queues.catalogue.parts.draft import Draft, Switching
from queues.catalogue.parts.indices import best_first
from queues.catalogue.parts.keys import REQUIRED, Keys, read_named
from queues.catalogue.parts.phases import Phases
from queues.language.model import UNBOUNDED, Choice, Event, Model, Option
from queues.units import shown

_CLASS = {
    "arrival_rate": REQUIRED,
    "service": REQUIRED,
    "waiting_cost": 1,
    "patience": None,
    "abandonment_cost": 0,
    "waiting_room": None,
    "rejection_cost": None,
}


def scheduling(
    *,
    classes: Mapping[str, Mapping[str, Any]],
    servers: int = 1,
    preemptive: bool = False,
    switching: Switching = None,
) -> Model:
    """Classes wait in queues of their own, and a server that comes free chooses among them. None idles by choice.

    A class has `arrival_rate` and `service`, and may have `waiting_cost`, `patience` with `abandonment_cost`, and
    `waiting_room` with `rejection_cost`. With c = waiting_cost + theta * abandonment_cost, service rate mu and
    abandonment rate theta, the baselines serve the greatest c mu (`c_mu`), the greatest c mu / theta (`c_mu_theta`,
    if all are impatient), the `longest_queue`, or the first listed (`priority`).
    """
    entries = read_named(classes, "classes", _CLASS, least=2, reserved=["idle"])
    if not isinstance(preemptive, bool):
        raise InputError(f"preemptive = {shown(preemptive)} must be true or false")
    draft = Draft(switching)
    draft.count(Keys({"servers": servers}), "servers")
    for each in entries:
        draft.number(each, "waiting_cost")
        draft.number(each, "abandonment_cost")
        if each["patience"] is not None:
            draft.abandonment_rate(each)
        elif each["abandonment_cost"]:
            raise InputError(f"{each.key('abandonment_cost')} is given, but nobody leaves; add {each.key('patience')}")
    decisions = _interrupting(draft, entries) if preemptive else _finishing(draft, entries)

    names = [each.name for each in entries]
    c_mu = {each.name: draft.parameter(each.word("c_mu"), _c_mu(each)) for each in entries}
    indices = {"c_mu": c_mu, "longest_queue": dict(zip(names, names, strict=True))}
    if all(each["patience"] is not None for each in entries):
        indices["c_mu_theta"] = {name: f"{index} / {name}_abandonment_rate" for name, index in c_mu.items()}
    empty = {name: f"{name} == 0" for name in names}
    rules = {"priority": names} | {rule: best_first(index, ">=", empty) for rule, index in indices.items()}
    return draft.model({rule: dict.fromkeys(decisions, (*clauses, "idle")) for rule, clauses in rules.items()})


def _finishing(draft: Draft, entries: list[Keys]) -> list[str]:
    """A service runs to its end. A class's variable counts those who wait."""
    serving = {each.name: draft.variable(each.word("in_service"), "servers") for each in entries}
    busy = draft.parameter("busy", " + ".join(serving.values()))
    choices = {name: Choice({name: -1, variable: 1}) for name, variable in serving.items()}
    choices["idle"] = Choice(when=f"{' + '.join(serving)} == 0")
    for each in entries:
        room = UNBOUNDED if each["waiting_room"] is None else draft.count(each, "waiting_room", positive=False)
        waiting, rate, served = draft.variable(each.name, room), draft.arrival_rate(each), serving[each.name]
        draft.events[each.word("served_at_once")] = Event(rate, move={served: 1}, when=f"{busy} < servers")
        draft.arrivals(each, waiting, rate, when=f"{busy} >= servers")
        draft.events |= Phases(draft, each, "servers").events(served, {served: -1}, choices=choices)
        draft.costs.append(f"{each.word('waiting_cost')} * {waiting}")
        draft.measures[each.word("waiting")] = waiting
        if each["patience"] is not None:
            draft.events[each.word("abandonment")] = _abandonment(each, waiting)
    draft.measures["occupancy"] = f"{busy} / servers"
    return [name for name, event in draft.events.items() if event.choices]


def _interrupting(draft: Draft, entries: list[Keys]) -> list[str]:
    """The one server may change class at any time. A class's variable counts all who are present."""
    if draft.parameters.pop("servers") != 1:
        raise InputError("preemptive = true needs servers = 1; change one of them")
    options = {}
    for each in entries:
        present = draft.variable(each.name, draft.places(each, "1"))
        draft.arrivals(each, present, draft.arrival_rate(each))
        draft.measures[each.word("present")] = present
        service = Phases(draft, each, 1)
        if service.later and each["patience"] is not None:
            raise InputError(f"with preemptive = true and patience, {each.key('service')} must be a plain mean")
        waiting = [(other, f"({present} - 1)" if other is each else other.name) for other in entries]
        leaving = [_abandonment(other, count) for other, count in waiting if other["patience"] is not None]
        options[present] = Option(
            when=f"{present} > 0",
            cost_rate=" + ".join(f"{other.word('waiting_cost')} * {count}" for other, count in waiting),
            events=[*service.events("1", {present: -1}).values(), *leaving],
        )
    draft.controls["serve"] = {**options, "idle": Option(when=f"{' + '.join(options)} == 0")}
    return ["serve"]


def _abandonment(keys: Keys, waiting: str) -> Event:
    rate = f"{keys.word('abandonment_rate')} * {waiting}"
    return Event(rate, move={keys.name: -1}, cost=keys.word("abandonment_cost"))


def _c_mu(keys: Keys) -> str:
    cost = keys.word("waiting_cost")
    if keys["patience"] is not None:
        cost = f"({cost} + {keys.word('abandonment_rate')} * {keys.word('abandonment_cost')})"
    return f"{cost} * {keys.word('service_rate')}"
