"""The answer to `evaluate`."""

from collections.abc import Mapping
from dataclasses import fields as members
from typing import Any

from queues.stations.evaluate import Evaluation, offered_load
from queues.stations.figures import Figures
from sojourn.present.page import Grid, Page, duration, number, percent


def fields(result: Evaluation) -> dict[str, Any]:
    answer = {
        "task": "evaluate",
        "method": result.method,
        "formula": result.formula,
        "exact": result.exact,
        **figures(result),
        "loss_bounds": result.loss_bounds,
    }
    if result.method.startswith("composite"):
        answer["number_present"] = result.number_present()
    if result.alternatives:
        answer["alternatives"] = {k: {**figures(v), "exact": v.exact} for k, v in result.alternatives.items()}
    return answer


def figures(result: Figures) -> dict[str, Any]:
    return {member.name: getattr(result, member.name) for member in members(Figures)}


def page(result: Evaluation) -> Page:
    station, units = result.station, result.units
    said = []
    if result.service_level is not None:
        said.append(f"{percent(result.service_level)} start service within {duration(station.within, units)}")
    if result.loss_probability is not None and (station.patience or station.waiting_room is not None):
        said.append(f"{percent(result.loss_probability)} are lost")
    if result.wait_probability is not None and len(said) < 2 and station.waiting_room != 0:
        said.append(f"{percent(result.wait_probability)} find every server busy")
    body: list[str | Grid] = [figure_grid("method", result.alternatives or {result.method: result})]
    if result.utilisations and station.server_rates:
        pairs = list(enumerate(result.utilisations, 1))
        shown = pairs if len(pairs) <= 12 else [*pairs[:6], *pairs[-6:]]
        rows = [[str(place), percent(share)] for place, share in shown]
        body.append(Grid([["server", "busy"], *rows], f"Entry rule: {station.assignment or 'fastest'}"))
    if result.loss_bounds and (result.alternatives or not result.exact):
        low, high = map(percent, result.loss_bounds)
        body.append(f"Whatever the distributions, the loss lies between {low} and {high}.")
    headline = f"With {servers(station.server_count or 0)} and a load of {number(offered_load(station))}"
    return Page(f"{headline}, {' and '.join(said) or 'the figures are'}.", body, [trust(result)])


def servers(count: int) -> str:
    return f"{count:,} server{'s' * (count != 1)}"


def trust(result: Evaluation) -> str:
    if result.exact:
        return f"The figures are exact ({result.formula})."
    return f"The figures are approximate, by the method {result.method}: {result.formula}."


def figure_grid(heading: str, lines: Mapping[str, Evaluation], extra: Mapping[str, list[str]] | None = None) -> Grid:
    """A row for each evaluation, without the columns that none of them fills."""
    each = lines.values()
    columns = {
        heading: list(lines),
        "service level": [percent(line.service_level) for line in each],
        "lost": [percent(line.loss_probability) for line in each],
        "find all busy": [percent(line.wait_probability) for line in each],
        "mean wait": [duration(line.mean_wait_served, line.units) for line in each],
        "occupancy": [percent(line.occupancy) for line in each],
        **(extra or {}),
    }
    kept = [[name, *cells] for name, cells in columns.items() if set(cells) - {"-", "0%" * (name == "lost")}]
    return Grid(list(zip(*kept, strict=True)))
