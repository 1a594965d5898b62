"""What went into an answer, and what it takes for granted."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from queues.distributions import Distribution, Exponential
from queues.language.model import UNBOUNDED, Event, Model
from queues.stations import Station
from queues.units import has_units
from sojourn.present.page import Grid, duration, number, rate


def model_assumptions(model: Model) -> Iterator[str]:
    checked = model.checked
    yield (
        "Things happen at random, at the average rates below. What happens next depends on how things stand now, "
        "not on the time of day or on how long they have stood so."
    )
    if checked.decisions:
        yield "Whoever decides can see all the quantities tracked, and can act at once."
    if checked.horizon:
        yield f"Only the costs up to time {checked.horizon:g} count, from the starting situation."
    if checked.discount_rate:
        yield (
            f"Later costs count for less: they are discounted at the rate {checked.discount_rate:g}. So are the shares "
            "of time in the pictures, which therefore lean towards the starting situation."
        )
    elif not checked.horizon:
        yield "Costs are averages over a long time. A single day may be better or worse."
    for name, limits in model.constraints.items():
        sides = (f"at {'most' if side == 'max' else 'least'} {_value(limit)}" for side, limit in limits.items())
        yield f"The average of {name} must be {' and '.join(sides)}."
    yield "The rates and costs are taken as given: the answer is only as good as they are."


def model_inputs(model: Model) -> Iterator[str | Grid]:
    tops = [[name, "no limit" if top == UNBOUNDED else _value(top)] for name, top in model.state.items()]
    yield Grid([["quantity tracked", "at most"], *tops])
    if model.parameters:
        yield Grid([["parameter", "value"], *([name, _value(value)] for name, value in model.parameters.items())])
    unit = model.time_unit or "unit of time"
    if model.cost_rate:
        yield f"The running cost per {unit} is {_value(model.cost_rate)}."
    rows = []
    for name, event in model.events.items():
        rows.append([name, _value(event.rate), _effect(event) or "a choice" * bool(event.choices)])
        rows += [[f"{name}: {label}", "", _effect(choice)] for label, choice in event.choices.items()]
    for name, options in model.controls.items():
        for label, option in options.items():
            rows.append([f"{name}: {label}", "" if option.rate is None else _value(option.rate), _effect(option)])
            rows += [["", _value(event.rate), _effect(event)] for event in option.events]
    if rows:
        yield Grid([["event or choice", f"rate per {unit}", "effect"], *rows])
    rules = [
        [name * (not place), f"{decision}: {', else '.join(said) if isinstance(said, tuple) else _value(said)}"]
        for name, rule in model.policies.items()
        if isinstance(rule, Mapping)
        for place, (decision, said) in enumerate(rule.items())
    ]
    if rules:
        yield Grid([["rule", "what it does"], *rules])
    if model.stations:
        yield station_inputs(model.stations)


def _effect(part: Event | Any) -> str:
    said = [f"{name} {step:+}" if isinstance(step, int) else f"{name} by {step}" for name, step in part.move.items()]
    if part.cost:
        said.append(f"costs {_value(part.cost)}")
    if running := getattr(part, "cost_rate", 0):
        said.append(f"running cost {_value(running)}")
    if part.when is not True:
        said.append(f"only when {_value(part.when)}")
    return ", ".join(said)


def _value(value: object) -> str:
    return "a function" if callable(value) else f"{value:.6g}" if isinstance(value, float) else str(value)


def station_assumptions(stations: Sequence[Station], replayed: bool = False) -> Iterator[str]:
    if replayed:
        yield "Customers arrive just as they did in the log. Other days will differ from it."
    elif any(each.period for each in stations):
        yield "Customers arrive at random and independently, at a rate that follows the same cycle over and over."
    elif all(each.poisson_arrivals for each in stations):
        yield "Customers arrive at random and independently, at a steady rate. Bursts or a rush hour make things worse."
    else:
        yield "The times between arrivals are independent of each other, and their pattern does not change."
    yield "Customers are served in order of arrival, and every server is there for the whole time."
    if any(each.patience for each in stations):
        yield "A customer whose patience runs out before service starts is lost, and does not try again."
    elif any(each.waiting_room != 0 for each in stations):
        yield "Nobody gives up waiting, however long it takes."
    if any(each.waiting_room is not None for each in stations):
        yield "A customer who finds no free server and no place to wait is lost."
    if not replayed:
        yield "The figures are averages over a long time. A single day may be better or worse."


def station_inputs(stations: Mapping[str, Station]) -> Grid:
    """A row for each station or, for a single one, a row for each of its inputs."""
    each = [_described(station) for station in stations.values()]
    if len(each) == 1:
        return Grid([["input", "value"], *([key, value] for key, value in each[0].items() if value)])
    keys = [key for key in each[0] if any(one[key] for one in each)]
    rows = [[name, *(one[key] or "-" for key in keys)] for name, one in zip(stations, each, strict=True)]
    return Grid([["station", *keys], *rows])


def _described(station: Station) -> dict[str, str]:
    units, speeds = bool(has_units(station)), station.server_rates or ()
    arrivals = station.mean_arrival_rate
    return {
        "arrivals": "" if arrivals is None else f"{rate(arrivals, units, station.arrival_rate)} on average",
        "cycle": duration(station.period, units) if station.period else "",
        "time between arrivals": times(station.interarrival, units),
        "service time": times(station.service, units),
        "patience": times(station.patience, units),
        "server speeds": ", ".join([rate(each, units, each) for each in speeds[:20]] + ["..."] * (len(speeds) > 20)),
        "places to wait": "" if station.waiting_room is None else f"{station.waiting_room:,}",
    }


def times(given: Distribution | None, units: bool) -> str:
    if given is None:
        return ""
    mean = duration(given.mean, units) if given.mean < float("inf") else "endless"
    if given.dist == "deterministic":
        return f"always {mean}"
    if isinstance(given, Exponential) or not 0 < given.second_moment < float("inf"):
        return f"{mean} on average ({given.dist})"
    spread = max(given.second_moment / given.mean**2 - 1, 0.0) ** 0.5
    return f"{mean} on average ({given.dist}, with a standard deviation of {number(spread, 2)} times that)"
