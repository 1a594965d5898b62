"""A station with phase-type times, written as a model without decisions."""

from collections.abc import Iterator

import numpy as np

from mdp.errors import InputError
from queues.distributions import Distribution, Exponential, PhaseType
from queues.language.model import UNBOUNDED, Event, Model
from queues.stations.phase_type.levels import exit_rates
from queues.stations.station import Station

Step = tuple[str, str, str, dict[str, int]]
"""A name, a rate (or a share of arrivals), a condition and a move."""


def station_model(station: Station) -> Model:
    """The station's Markov chain, with measures named as in `Figures`.

    The state is `waiting`, `arrival_phase`, and either `phase_i`, the servers in phase i, or `server_i`, which is 1
    while that one of unequal servers is busy. Probabilities of loss, blocking and waiting are shares of arrivals:
    each state is weighted by its arrival rate. Unequal servers add the measures `busy_i`.
    """
    station.require("a chain", "arrivals", "service", "servers")
    rate, servers, room = float(station.mean_arrival_rate or 0), station.server_count, station.waiting_room
    if not rate or not servers:
        raise InputError("a chain needs arrival_rate above 0 and at least one server")
    if station.patience is not None and not isinstance(station.patience, Exponential):
        raise InputError(f"a chain needs exponential patience or none, not patience = {station.patience!r}")
    leaving = 0.0 if station.patience is None else 1 / float(station.patience.mean)
    if station.server_rates is None:
        assert station.service is not None
        tops, entries, steps = _equal_servers(_form(station.service, "service"), servers)
        capacity = servers / station.service.mean
    else:
        tops, entries, steps = _unequal_servers(station, station.server_rates)
        capacity = sum(station.server_rates)
    if room is None and not leaving and rate >= capacity:
        raise InputError("the queue grows without limit; add servers, a waiting_room or a patience")

    full = "0" if room is None else f"(busy == {servers} and waiting == {room})"
    entries += [("queued", "1", f"busy == {servers} and not {full}", {"waiting": 1}), ("blocked", "1", full, {})]
    arrivals = PhaseType(np.ones(1), np.array([[-rate]]))
    if station.interarrival is not None:
        arrivals = _form(station.interarrival, "interarrival")
    steps += _arrivals(arrivals, entries)
    if leaving:
        steps.append(("abandonment", f"{leaving!r} * waiting", "waiting > 0", {"waiting": -1}))
    ends = enumerate(exit_rates(arrivals.generator).tolist())
    seen = " + ".join(f"{end / rate!r} * (arrival_phase == {i})" for i, end in ends if end)
    measures = {
        "loss_probability": f"seen * {full} + {leaving / rate!r} * waiting",
        "blocking_probability": f"seen * {full}",
        "wait_probability": f"seen * (busy == {servers})",
        "occupancy": f"busy / {servers}",
        "mean_present": "busy + waiting",
    }
    if station.server_rates is not None:
        measures |= {f"busy_{i}": name for i, name in enumerate(tops)}
    return Model(
        state={**tops, "waiting": UNBOUNDED if room is None else room, "arrival_phase": len(arrivals.start) - 1},
        parameters={"busy": " + ".join(tops), "seen": seen},
        events={name: Event(speed, when=when, move=move) for name, speed, when, move in steps},
        cost_rate="busy + waiting",
        measures={**measures},
    )


def _form(times: Distribution, key: str) -> PhaseType:
    form = times.phase_type()
    if form is None:
        raise InputError(f"a chain needs exponential, Erlang or hyperexponential times, not {key} = {times!r}")
    return form


def _positive(values: np.ndarray) -> list[tuple[int, float]]:
    return [(i, value) for i, value in enumerate(values.tolist()) if value > 0]


def _equal_servers(service: PhaseType, servers: int) -> tuple[dict[str, int], list[Step], list[Step]]:
    """The state variables, the ways in which an arrival starts service, and the servers' own events."""
    starts = _positive(service.start)
    entries = [(f"starts_{j}", repr(share), f"busy < {servers}", {f"phase_{j}": 1}) for j, share in starts]
    steps: list[Step] = []
    for i, end in enumerate(exit_rates(service.generator).tolist()):
        here = f"phase_{i}"
        for j, rate in _positive(service.generator[i]):
            steps.append((f"change_{i}_{j}", f"{rate!r} * {here}", "1", {here: -1, f"phase_{j}": 1}))
        if end:
            steps.append((f"end_{i}", f"{end!r} * {here}", "waiting == 0", {here: -1}))
            for j, share in starts:
                move = {"waiting": -1} | ({} if i == j else {here: -1, f"phase_{j}": 1})
                steps.append((f"end_{i}_starts_{j}", f"{end * share!r} * {here}", "waiting > 0", move))
    return {f"phase_{i}": servers for i in range(len(service.start))}, entries, steps


def _unequal_servers(station: Station, rates: tuple[float, ...]) -> tuple[dict[str, int], list[Step], list[Step]]:
    if station.service is not None and not isinstance(station.service, Exponential):
        raise InputError(f"a chain needs unequal servers to be exponential, not service = {station.service!r}")
    if station.assignment is None:
        raise InputError('a chain with server_rates needs assignment = "random", "ordered" or "fastest"')
    order = list(range(len(rates)))
    if station.assignment == "fastest":
        order.sort(key=lambda i: -rates[i])
    entries: list[Step] = []
    steps: list[Step] = []
    for place, i in enumerate(order):
        here, rate = f"server_{i}", f"{float(rates[i])!r} * server_{i}"
        share, when = f"1 / max({len(rates)} - busy, 1)", f"{here} == 0"
        if station.assignment != "random":
            share, when = "1", " and ".join([when, *(f"server_{j} == 1" for j in order[:place])])
        entries.append((f"starts_{i}", share, when, {here: 1}))
        steps.append((f"end_{i}", rate, "waiting == 0", {here: -1}))
        steps.append((f"end_{i}_starts_{i}", rate, "waiting > 0", {"waiting": -1}))
    return {f"server_{i}": 1 for i in range(len(rates))}, entries, steps


def _arrivals(arrivals: PhaseType, entries: list[Step]) -> Iterator[Step]:
    for i, end in enumerate(exit_rates(arrivals.generator).tolist()):
        here = f"arrival_phase == {i}"
        for j, rate in _positive(arrivals.generator[i]):
            yield f"arrival_change_{i}_{j}", repr(rate), here, {"arrival_phase": j - i}
        for j, chance in _positive(arrivals.start) if end else ():
            turn = {} if i == j else {"arrival_phase": j - i}
            for name, share, when, move in entries:
                yield f"arrival_{i}_{j}_{name}", f"{end * chance!r} * {share}", f"{here} and ({when})", move | turn
