"""The answer to `staff`."""

from typing import Any

from policies.staffing import Staffing, Target
from policies.staffing.counts import Candidate
from sojourn.present.page import Grid, Page, duration, number, percent, rate
from sojourn.present.stations.evaluation import (
    estimate_grids,
    figure_grid,
    figures,
    from_log,
    log_fields,
    servers,
    trust,
)


def fields(result: Staffing) -> dict[str, Any]:
    return {
        "task": "staff",
        "servers": result.servers,
        "cost": result.cost,
        "fewest_servers": result.fewest_servers,
        "fractional_servers": result.fractional_servers,
        "scheduled": result.scheduled,
        "load": result.load,
        "method": result.method,
        "formula": result.formula,
        "exact": result.exact,
        **figures(result.evaluation),
        "near_best": result.near_best,
        "neighbours": [
            {"servers": count, "cost": other.cost, "meets_target": other.meets_target, **figures(other.evaluation)}
            for count, other in result.neighbours.items()
        ],
        **log_fields(result.evaluation.station),
        **({"poisson": _poisson_fields(result.poisson)} if result.method == "replay" else {}),
    }


def _poisson_fields(choice: Candidate | None) -> dict[str, Any] | None:
    if choice is None:
        return None
    replayed = {"cost": choice.cost, "meets_target": choice.meets_target, **figures(choice.evaluation)}
    return {"servers": choice.servers, "replayed": replayed}


def page(result: Staffing) -> Page:
    quality = "exact" if result.exact else f"approximate, by the method {result.method}"
    if simulated := result.method == "simulation":
        quality = "estimates from a simulation"
    method = [
        f"The offered load is {number(result.load)}: the work would keep that many servers busy.",
        f"The figures are {quality} ({result.formula}).",
    ]
    if result.method == "replay":
        method[1] = trust(result.evaluation)
    elif result.prices and result.load and not simulated:
        method.append("Bounds on the loss rule out every other count.")
    method += from_log(result.evaluation.station)
    return Page(_headline(result), [_grid(result), *estimate_grids(result.evaluation), *_remarks(result)], method)


def _headline(result: Staffing) -> str:
    if not result.load:
        return "Use 0 servers: nobody arrives."
    use, goal = (
        f"Use {servers(result.servers)}",
        goal_in_words(result.target, result.evaluation.station.within, result.evaluation.units),
    )
    if result.prices is None:
        return f"{use}: the fewest with {goal}."
    cost = rate(result.cost, result.evaluation.units, result.prices.server)
    if not result.servers:
        return f"{use}: losing every customer costs {cost}, and no number of servers costs less."
    return f"{use}: the cheapest{f' with {goal}' if goal else ''}, at a cost of {cost}."


def goal_in_words(target: Target, within: float | None, units: bool) -> str:
    words = {
        "service_level": f"at least {_share(target.service_level)} starting service within {duration(within, units)}",
        "max_loss": f"at most {_share(target.max_loss)} lost",
        "max_mean_wait": f"a mean wait of at most {duration(target.max_mean_wait, units)}",
        "max_occupancy": f"an occupancy of at most {_share(target.max_occupancy)}",
    }
    return " and ".join(words[limit.key] for limit in target.limits)


def _share(share: float | None) -> str:
    """A share that the user chose, with all its digits and no more."""
    return f"{100 * (share or 0):.12g}%"


def _grid(result: Staffing) -> Grid:
    chosen = Candidate(result.servers, result.evaluation, result.cost, meets_target=True)
    shown = [*([result.poisson] if result.poisson else []), *result.neighbours.values(), chosen]
    rows = sorted({row.servers: row for row in shown}.values(), key=lambda row: row.servers)
    extra = {
        "cost": [rate(row.cost, result.evaluation.units, result.prices and result.prices.server) for row in rows],
        "": ["<- use" if row is chosen else "" if row.meets_target else "misses the target" for row in rows],
    }
    return figure_grid("servers", {f"{row.servers:,}": row.evaluation for row in rows}, extra)


def _remarks(result: Staffing) -> list[str]:
    remarks = []
    if (formula := result.poisson) and formula.servers == result.servers:
        remarks.append("The Poisson formula chooses the same number.")
    elif formula:
        fate = "meets the target" if formula.meets_target else "misses the target"
        fate = f"costs {rate(formula.cost, True)}" if formula.meets_target and result.prices else fate
        remarks.append(f"The Poisson formula would choose {servers(formula.servers)}, which in the replay {fate}.")
    if result.fractional_servers:
        remarks.append(f"Interpolating, the target is met at {result.fractional_servers:,.2f} servers.")
    if result.near_best and result.near_best[0] < result.near_best[1]:
        remarks.append("From {:,} to {:,} servers the cost is within 1% of the best.".format(*result.near_best))
    if shrinkage := result.target.shrinkage:
        remarks.append(f"With a shrinkage of {_share(shrinkage)}, schedule {result.scheduled:,.2f}.")
    if 0 < result.servers < result.load and result.evaluation.loss_probability:
        lost = percent(result.evaluation.loss_probability)
        remarks.append(f"That is below the offered load: they keep up only because {lost} of customers are lost.")
    return remarks
