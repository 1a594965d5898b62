"""The answer to `solve`."""

import math
from dataclasses import asdict
from typing import Any

from policies.control.solve import Solution
from policies.policy.policy import Policy
from queues.language.model import Model
from sojourn.present.page import Grid, Page, number


def fields(result: Solution) -> dict[str, Any]:
    truncation = result.truncation
    trust = {"bounds": list(result.bounds)} if result.bounds else {"error_estimate": result.error_estimate}
    return {
        "task": "solve",
        "cost": result.cost,
        **trust,
        "states": result.states,
        "method": result.method,
        "measures": dict(result.measures),
        "shadow_prices": dict(result.shadow_prices),
        "policy": {name: asdict(each) for name, each in result.policy.explanations.items()},
        "event_rates": dict(result.event_rates),
        "blocked_rates": dict(result.blocked_rates),
        "truncation": {**vars(truncation), "tops": dict(truncation.tops)},
    }


def page(result: Solution) -> Page:
    body = policy_lines(result.policy)
    if result.measures:
        rows = [["measure", "mean", "saving if its limit eases by 1"]]
        rows += [[k, number(v), number(result.shadow_prices.get(k))] for k, v in result.measures.items()]
        body.append(Grid(rows if result.shadow_prices else [row[:2] for row in rows]))
    who = "The best policy" if result.model.checked.decisions else "With nothing to decide, the system"
    return Page(f"{who} costs {cost_phrase(result.cost, result.model)}.", body, trust(result))


def cost_phrase(cost: float, model: Model) -> str:
    checked = model.checked
    if not checked.horizon and not checked.discount_rate:
        return f"{number(cost)} per {model.time_unit or 'unit of time'}"
    over = f" over a horizon of {checked.horizon:g}" if checked.horizon else ""
    return f"{number(cost)} in all{over}" + (
        f", discounted at the rate {checked.discount_rate:g}" * bool(checked.discount_rate)
    )


def policy_lines(policy: Policy) -> list[str | Grid]:
    lines: list[str | Grid] = []
    for name, explanation in policy.explanations.items():
        lines.append(f"  {name}: {explanation.text}")
        lines += [Grid(explanation.table, is_rule=True)] if explanation.table else []
    return lines


def trust(result: Solution) -> list[str]:
    """How the optimum was found, and how far it can be trusted."""
    said = [f"Solved by {result.method.replace('-', ' ')} on {result.states:,} states."]
    if result.bounds:
        low, high = _outward(*result.bounds)
        said.append(f"The optimal cost is proved to lie between {low} and {high}.")
    else:
        said.append(
            f"The cost's error is estimated at {result.error_estimate:.1g}; measures are means over the horizon."
        )
    if result.model.checked.discount_rate and result.model.constraints:
        said.append("Measures and their limits are discounted means.")
    if tops := result.truncation.tops:
        said.append(
            f"That is with {', '.join(f'{name} <= {top:,}' for name, top in tops.items())}; the chance of being near "
            f"those limits is {result.truncation.edge_probability:.0e}, and their error is estimated at "
            f"{result.truncation.error:.0e}.".replace("0e+00", "0")
        )
    return said


def _outward(low: float, high: float) -> tuple[str, str]:
    """Bounds to eight digits, rounded so that they still hold."""
    if not (size := max(abs(low), abs(high))) > 1e-200:
        return f"{low:g}", f"{high:g}"
    unit = 10.0 ** (math.floor(math.log10(size)) - 7)
    return f"{math.floor(low / unit) * unit:.8g}", f"{math.ceil(high / unit) * unit:.8g}"
