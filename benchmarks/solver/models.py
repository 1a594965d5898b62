"""The models of the solver's benchmark, by name."""

from dataclasses import replace
from functools import partial

import sojourn as sj

DISCOUNT_RATE = 0.005


def admission(capacity):
    """One long queue."""
    choices = {"admit": sj.Choice({"n": 1}, cost=-200), "reject": sj.Choice()}
    events = {"arrival": sj.Event(0.95, choices=choices), "service": sj.Event(1, move={"n": -1})}
    return sj.Model(state={"n": capacity}, events=events, cost_rate="n")


def routing(buffer):
    """Two queues, with a long switching curve."""
    drop = sj.Choice(cost=1000, when=f"a == {buffer} or b == {buffer}")
    arrival = sj.Event(2.7, choices={"slow": sj.Choice({"a": 1}), "fast": sj.Choice({"b": 1}), "drop": drop})
    events = {"arrival": arrival, "slow": sj.Event(1, move={"a": -1}), "fast": sj.Event(2, move={"b": -1})}
    return sj.Model(state=dict.fromkeys("ab", buffer), events=events, cost_rate="a + b")


def criss_cross(buffer, arrivals=0.9):
    """Three queues and two servers."""
    events = {
        "first": sj.Event(arrivals, move={"x1": 1}),
        "third": sj.Event(arrivals, move={"x3": 1}),
        "second": sj.Event(1, move={"x2": -1}),
    }
    server = {
        "first": sj.Option(2, move={"x1": -1, "x2": 1}, when=f"x1 > 0 and x2 < {buffer}"),
        "third": sj.Option(2, move={"x3": -1}, when="x3 > 0"),
        "idle": sj.Option(),
    }
    state = dict.fromkeys(("x1", "x2", "x3"), buffer)
    return sj.Model(state=state, events=events, controls={"server": server}, cost_rate="x1 + x2 + x3")


def four_dimensions():
    queues = {
        name: {"service": mean, "waiting_room": 18} for name, mean in zip("abcd", (0.5, 0.7, 1, 1.5), strict=True)
    }
    return sj.catalogue.routing(arrival_rate=4.6, rejection_cost=200, queues=queues)


def many_actions():
    """Forty speeds for one server, whose work has four phases, under two levels of demand."""
    speeds = {f"speed{k}": {"speed": k / 20, "cost_rate": 30 * (k / 20) ** 2} for k in range(1, 41)}
    demand = {"arrival_rate": [0.6, 1.3], "switching": [[0, 0.01], [0.01, 0]]}
    service = {"dist": "erlang", "k": 4, "mean": 1}
    return sj.catalogue.service_rate(
        **demand, speeds=speeds, service=service, holding_cost=0.02, waiting_room=2000, rejection_cost=100
    )


def impatient():
    """Every state has its own rates of abandonment."""
    keys = ("arrival_rate", "service", "patience", "waiting_cost")
    rows = {"a": (0.5, 1, 100, 1), "b": (0.4, 0.8, 33, 1.5), "c": (0.3, 1.1, 50, 1.2)}
    shared = {"waiting_room": 49, "abandonment_cost": 3, "rejection_cost": 100}
    classes = {name: dict(zip(keys, row, strict=True)) | shared for name, row in rows.items()}
    return sj.catalogue.scheduling(classes=classes, preemptive=True)


def phases():
    """Two queues with Erlang service, under two levels of demand."""
    queues = {
        "a": {"service": {"dist": "erlang", "k": 3, "mean": 0.5}, "waiting_room": 99},
        "b": {"service": {"dist": "erlang", "k": 2, "mean": 1}, "waiting_room": 99},
    }
    demand = {"arrival_rate": [1.5, 3.4], "switching": [[0, 0.02], [0.03, 0]]}
    return sj.catalogue.routing(**demand, rejection_cost=400, queues=queues)


def simplex():
    """Three classes share 90 servers, so the states are not a box."""
    keys = ("arrival_rate", "service", "rejection_cost")
    rows = {"a": (27, 1, 10), "b": (18, 2, 30), "c": (54, 0.5, 3)}
    classes = {name: dict(zip(keys, row, strict=True)) for name, row in rows.items()}
    return sj.catalogue.admission(classes=classes, servers=90, waiting_room=0)


COMPARED = {
    "admission, capacity 100,000": partial(admission, 100_000),
    "routing, buffer 300": partial(routing, 300),
    "criss-cross, buffer 30": partial(criss_cross, 30),
    "criss-cross, buffer 60, light": partial(criss_cross, 60, 0.6),
    "criss-cross, buffer 60": partial(criss_cross, 60),
    "four dimensions": four_dimensions,
    "many actions": many_actions,
    "impatient classes": impatient,
    "phases": phases,
    "not a box": simplex,
}
LARGE = {f"criss-cross, buffer {buffer}": partial(criss_cross, buffer) for buffer in (100, 140, 215)}


def build(name, discounted):
    """Without the catalogue's measures, which the peers are not asked for."""
    return replace((COMPARED | LARGE)[name](), measures={}, discount_rate=DISCOUNT_RATE if discounted else None)
