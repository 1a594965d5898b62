"""The answer to `allocate`."""

from collections.abc import Iterator
from typing import Any

from policies.allocation.allocation import Allocation, Alternative
from policies.allocation.search import DYNAMIC, INTEGER, MARGINAL
from queues.units import has_units
from sojourn.present.page import Grid, Page, number, percent, rate
from sojourn.present.stations.evaluation import figure_grid, figures, servers

_PROOFS = {
    MARGINAL: "marginal allocation met a lower bound that holds for curves of any shape",
    DYNAMIC: "the curves are not convex, so dynamic programming compared every split that could be better",
    INTEGER: "an integer program was solved with no gap",
}
_NAMED = 6


def fields(result: Allocation) -> dict[str, Any]:
    stations = {
        name: {"servers": result.allocation[name], "cost": result.costs[name], "method": line.method}
        | {"exact": line.exact, "load": line.load, **figures(line)}
        for name, line in result.stations.items()
    }
    keys = ("cost", "method", "exact", "servers", "unplaced", "budget", "spent", "next_server", "next_server_value")
    return {
        "task": "allocate",
        "allocation": dict(result.allocation),
        **{key: getattr(result, key) for key in keys},
        "one_more": _alternative(result.one_more),
        "proportional": _alternative(result.proportional),
        "saving": result.saving,
        "stations": stations,
    }


def page(result: Allocation) -> Page:
    if len(result.allocation) <= _NAMED:
        split = "Put " + ", ".join(f"{count:,} at {name}" for name, count in result.allocation.items())
    else:
        split = f"Place {servers(result.servers)} at {len(result.allocation):,} stations as below"
    extra = {
        "load": [number(line.load) for line in result.stations.values()],
        "loss cost": [loss_rate(cost, result) for cost in result.costs.values()],
    }
    if result.proportional:
        extra["split by load"] = [f"{count:,}" for count in result.proportional.allocation.values()]
    grid = figure_grid("station", result.stations, extra)
    counts = ["servers", *(f"{count:,}" for count in result.allocation.values())]
    rows = [[row[0], count, *row[1:]] for row, count in zip(grid.rows, counts, strict=True)]
    trust = "The losses are exact." if result.exact else "Some losses are approximate; it is optimal for those."
    if any(line.intervals for line in result.stations.values()):
        trust = "Some losses are estimates from a simulation; it is optimal for those."
    return Page(
        f"{split}. Lost customers then cost {loss_rate(result.cost, result)}.",
        [Grid(rows), *_remarks(result)],
        [f"The split is optimal: {_PROOFS[result.method]}.", trust],
    )


def loss_rate(cost: float, result: Allocation) -> str:
    """Per day if the arrivals were given so."""
    return rate(cost, result.units, next(iter(result.stations.values())).station.arrival_rate)


def _remarks(result: Allocation) -> Iterator[str]:
    if result.budget is not None:
        per_time = bool(has_units(result.budget))
        spent, budget = (rate(amount, per_time, result.budget) for amount in (result.spent, result.budget))
        yield f"It spends {spent} of the budget of {budget}."
    if result.proportional and result.saving:
        share = percent(result.saving / result.proportional.cost)
        yield f"It saves {loss_rate(result.saving, result)} ({share}) over a split in proportion to load."
    elif result.proportional:
        yield "A split in proportion to load does as well."
    if result.one_more and (value := result.next_server_value or 0.0) > 0:
        changes = {name: count - result.allocation[name] for name, count in result.one_more.allocation.items()}
        moves = [f"{name} {change:+}" for name, change in changes.items() if change]
        where = f"at {result.next_server}" if len(moves) == 1 else f"with a new split ({', '.join(moves)})"
        yield f"One more server would save {loss_rate(value, result)}, {where}."
    elif result.one_more:
        yield "One more server would save nothing."


def _alternative(split: Alternative | None) -> dict[str, Any] | None:
    return None if split is None else {"allocation": dict(split.allocation), "cost": split.cost}
