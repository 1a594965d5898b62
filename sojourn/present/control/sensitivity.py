"""The answer to `sensitivity`."""

from dataclasses import asdict
from typing import Any

from policies.control.comparing.sensitivity import Sensitivity
from sojourn.present.control.solution import cost_phrase
from sojourn.present.page import Grid, Page, number


def fields(result: Sensitivity) -> dict[str, Any]:
    return {"task": "sensitivity", "change": result.change, "deviations": [asdict(each) for each in result.deviations]}


def page(result: Sensitivity) -> Page:
    rows = [["parameter", "off by", "policy kept", "solved again", "gap"]]
    for each in result.deviations:
        costs = ("not stable" if cost is None else number(cost) for cost in (each.cost, each.optimal_cost))
        rows.append([each.parameter, f"{each.factor - 1:+.0%}", *costs, number(each.gap, 3)])
    broken = [each for each in result.deviations if each.cost is None]
    worst = broken[0] if broken else max(result.deviations, key=lambda each: each.gap or 0.0)
    when = f"{worst.parameter} is {result.change:.0%} {'higher' if worst.factor > 1 else 'lower'}"
    headline = f"The policy is not stable if {when}."
    if not broken:
        headline = f"Keeping the policy loses at most {cost_phrase(worst.gap or 0.0, result.model)}, when {when}."
    return Page(headline, [Grid(rows)], ["Each cost was evaluated exactly, changing one parameter at a time."])
