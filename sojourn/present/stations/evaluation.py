"""The answer to `evaluate`."""

from collections.abc import Mapping
from dataclasses import fields as members
from typing import Any

from queues.stations.evaluation import Evaluation
from queues.stations.figures import Estimates, Figures
from queues.stations.station import Station
from sojourn.present.page import Grid, Page, duration, number, percent, rate

_LABELS = {
    "service_level": "service level",
    "loss_probability": "lost",
    "wait_probability": "find all busy",
    "mean_wait_served": "mean wait",
    "occupancy": "occupancy",
}


def fields(result: Evaluation) -> dict[str, Any]:
    answer = {
        "task": "evaluate",
        "method": result.method,
        "formula": result.formula,
        "exact": result.exact,
        "servers": result.station.server_count,
        "load": result.load,
        **figures(result),
        "loss_bounds": result.loss_bounds,
        **log_fields(result.station),
    }
    if result.method == "replay":
        answer["poisson"] = result.poisson and {"formula": result.poisson.formula, **figures(result.poisson)}
    if result.method.startswith("composite"):
        answer["number_present"] = result.number_present()
    if result.alternatives:
        answer["alternatives"] = {k: {**figures(v), "exact": v.exact} for k, v in result.alternatives.items()}
    return answer


def log_fields(station: Station) -> dict[str, Any]:
    if station.log is None:
        return {}
    log, keys = station.log.log, station.to_mapping()
    taken = {key: keys.get(key) for key in station.log.taken}
    if station.method == "replay":
        taken = dict.fromkeys(taken, "replayed")
    return {"log": {"rows": log.rows, "skipped": dict(log.skipped), "columns": dict(log.columns), "taken": taken}}


def from_log(station: Station) -> list[str]:
    """What the station took from its log."""
    if station.log is None:
        return []
    from sojourn.present.data.fit import columns_taken, described

    log, said = station.log.log, []
    for key in station.log.taken:
        if station.method == "replay":
            said.append("each arrival" if key == "arrival_rate" else "each service time")
        elif (value := getattr(station, key)) is not None:
            said.append(f"arrivals at {rate(value, True)}" if key == "arrival_rate" else f"{key} {described(value)}")
    skipped = [f"{count:,} ({reason})" for reason, count in log.skipped.items()]
    return [
        f"Taken from {log.name}: {', '.join(said) or 'nothing, as the station states it all'}.",
        columns_taken(log),
        *([f"Rows skipped: {', '.join(skipped)}."] if skipped else []),
        *log.notes,
    ]


def figures(result: Estimates) -> dict[str, Any]:
    answer = {member.name: getattr(result, member.name) for member in members(Figures)}
    if result.intervals:
        answer["intervals"] = dict(result.intervals)
    if isinstance(result, Evaluation) and result.customers is not None:
        answer |= {"customers": result.customers, "precision_met": result.precision_met}
        if result.steps:
            answer["steps"] = [{"start": start, **figures(step)} for start, step in _steps(result)]
    return answer


def _steps(result: Evaluation) -> list[tuple[float, Estimates]]:
    return [(k * (result.station.period or 0.0) / len(result.steps), step) for k, step in enumerate(result.steps)]


def estimate_grids(result: Evaluation) -> list[Grid]:
    """A simulation's intervals, and its figures in each step of a varying arrival rate."""
    grids = []
    if result.intervals:
        rows = [
            [label, *(_cell(name, end, result.units) for end in result.intervals[name])]
            for name, label in _LABELS.items()
            if any(result.intervals.get(name, ()))
        ]
        grids.append(
            Grid([["", "from", "to"], *rows], f"95% intervals with {servers(result.station.server_count or 0)}")
        )
    if result.steps:
        names = [name for name in _LABELS if any(result.intervals.get(name, ()))]
        rows = [
            [duration(start, result.units), rate(arrivals, result.units)]
            + [_cell(name, getattr(step, name), result.units) for name in names]
            for (start, step), arrivals in zip(_steps(result), result.station.arrival_rate, strict=True)
        ]
        grids.append(Grid([["from", "arrivals", *(_LABELS[name] for name in names)], *rows], "Each step of the period"))
    return grids


def _cell(name: str, value: float | None, units: bool) -> str:
    return duration(value, units) if name == "mean_wait_served" else percent(value)


def page(result: Evaluation) -> Page:
    station, units = result.station, result.units
    said = []
    if result.service_level is not None:
        said.append(f"{percent(result.service_level)} start service within {duration(station.within, units)}")
    if result.loss_probability is not None and (station.patience or station.waiting_room is not None):
        said.append(f"{percent(result.loss_probability)} are lost")
    if result.wait_probability is not None and len(said) < 2 and station.waiting_room != 0:
        said.append(f"{percent(result.wait_probability)} find every server busy")
    lines = dict(result.alternatives or {result.method: result})
    if result.poisson:
        lines[f"Poisson formula ({result.poisson.formula})"] = result.poisson
    body: list[str | Grid] = [figure_grid("method", lines)]
    if result.method == "replay" and not result.poisson:
        body.append("The Poisson formula has no answer for this station.")
    body += estimate_grids(result)
    if result.utilisations and station.server_rates:
        pairs = list(enumerate(result.utilisations, 1))
        shown = pairs if len(pairs) <= 12 else [*pairs[:6], *pairs[-6:]]
        rows = [[str(place), percent(share)] for place, share in shown]
        body.append(Grid([["server", "busy"], *rows], f"Entry rule: {station.assignment or 'fastest'}"))
    if result.loss_bounds and (result.alternatives or not result.exact):
        low, high = map(percent, result.loss_bounds)
        body.append(f"Whatever the distributions, the loss lies between {low} and {high}.")
    headline = f"With {servers(station.server_count or 0)} and an offered load of {number(result.load)}"
    return Page(f"{headline}, {' and '.join(said) or 'the figures are'}.", body, [trust(result), *from_log(station)])


def servers(count: int) -> str:
    return f"{count:,} server{'s' * (count != 1)}"


def trust(result: Evaluation) -> str:
    if result.exact:
        return f"The figures are exact ({result.formula})."
    if result.method == "replay":
        return (
            f"The figures are from a replay of {result.formula} ({result.customers:,} of them), first come, first "
            "served, from an empty start. Another day's would differ."
        )
    if result.customers is not None:
        return f"The figures are estimates from a simulation of {result.customers:,} customers, less a warm-up."
    return f"The figures are approximate, by the method {result.method}: {result.formula}."


def figure_grid(heading: str, lines: Mapping[str, Evaluation], extra: Mapping[str, list[str]] | None = None) -> Grid:
    """A row for each evaluation, without the columns that none of them fills."""
    each = lines.values()
    columns = {
        heading: list(lines),
        **{label: [_cell(name, getattr(line, name), line.units) for line in each] for name, label in _LABELS.items()},
        **(extra or {}),
    }
    kept = [[name, *cells] for name, cells in columns.items() if set(cells) - {"-", "0%" * (name == "lost")}]
    return Grid(list(zip(*kept, strict=True)))
