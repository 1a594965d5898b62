"""The answer to `admit`."""

from dataclasses import asdict
from typing import Any

from policies.overload import Admission
from sojourn.present.page import Grid, Page, percent, rate


def fields(result: Admission) -> dict[str, Any]:
    return {"task": "admit", **asdict(result)}


def page(result: Admission) -> Page:
    best, units = result.threshold, result.units
    body: list[str | Grid] = [
        f"Completions in time then run at {rate(result.goodput, units)}{'' if units else ' per unit of time'}, "
        f"and the share of arrivals rejected is {percent(result.rejection_probability)}."
    ]
    if result.capped:
        body.append("That fills the waiting room, which is what limits it.")
    if result.approximation_cost is not None:
        body.append(
            f"That threshold comes from the geometric approximation. The exact one is {result.exact_threshold}; "
            f"the approximation costs {rate(result.approximation_cost, units)} in goodput."
        )
    levels = sorted({best // 2, best - 1, best, best + 1, 2 * best} & set(range(len(result.goodput_curve))))
    rows = [
        [str(k), rate(result.goodput_curve[k], units), percent(result.rejection_curve[k]), "chosen" * (k == best)]
        for k in levels
    ]
    body.append(Grid([["threshold", "goodput", "rejected", ""], *rows]))
    method = [
        f"Found by the {result.method.replace('-', ' ')}, with {result.success} success probabilities.",
        "Arrivals are Poisson, service is exponential and in order, and late customers are still served.",
    ]
    if not result.exact:
        method.append("The figures are approximate: a customer's success is reckoned at the speed found on joining.")
    return Page(f"Admit while fewer than {best:,} are present.", body, method)
