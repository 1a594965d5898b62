"""The answer to `tune`."""

from typing import Any

from policies.control.comparing.comparison import OPTIMAL
from policies.control.comparing.tune import Tuning
from sojourn.present.control import comparison
from sojourn.present.control.solution import cost_phrase
from sojourn.present.page import Grid, Page, number


def fields(result: Tuning) -> dict[str, Any]:
    return {
        "task": "tune",
        "values": dict(result.values),
        "cost": result.cost,
        "gap": result.gap,
        "tried": [{"values": dict(zip(result.values, key, strict=True)), "cost": c} for key, c in result.costs.items()],
        "policies": comparison.fields(result.comparison)["policies"],
    }


def page(result: Tuning) -> Page:
    chosen = ", ".join(f"{name} = {value}" for name, value in result.values.items())
    ranked = sorted((cost, key) for key, cost in result.costs.items() if cost is not None)[:5]
    rows = [[*result.values, "cost"], *([*map(str, key), number(cost, 6)] for cost, key in ranked)]
    optimal = result.comparison.policies[OPTIMAL].cost
    body: list[str | Grid] = [
        *(f"  {line}" for line in str(result.policy).splitlines()),
        f"The best policy of any form costs {number(optimal)}, which is {number(result.gap, 3)} less.",
        Grid(rows),
    ]
    headline = f"The rule is best with {chosen}, and then costs {cost_phrase(result.cost, result.comparison.model)}."
    return Page(headline, body, [f"All {len(result.costs):,} combinations were evaluated exactly."])
