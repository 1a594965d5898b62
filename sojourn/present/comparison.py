"""The answer to `compare`."""

from typing import Any

from policies.control.compare import OPTIMAL, Comparison, Performance
from sojourn.present import solution
from sojourn.present.page import Grid, Page, number, percent


def fields(result: Comparison) -> dict[str, Any]:
    policies = {name: _line(line) for name, line in result.policies.items()}
    return {"task": "compare", "method": result.method, "policies": policies}


def _line(line: Performance) -> dict[str, Any]:
    known = solution.fields(line.solution) if line.solution else {}
    known.pop("task", None)
    own = {"cost": line.cost, "gap": line.gap, "stable": line.stable, "feasible": line.feasible}
    return {**known, **own, "measures": dict(line.measures)}


def page(result: Comparison) -> Page:
    best = result.policies[OPTIMAL].solution
    assert best is not None
    headline = f"The best policy costs {solution.cost_phrase(best.cost, result.model)}."
    method = [*solution.trust(best), "Each rule was evaluated in the same way, not simulated."]
    return Page(headline, [*solution.policy_lines(best.policy), _ranking(result, best.cost)], method)


def _ranking(result: Comparison, best: float) -> Grid:
    rows = [["policy", "cost", "gap", "worse by", *result.model.measures, ""]]
    for name, line in sorted(result.policies.items(), key=lambda item: (item[1].gap is None, item[1].gap)):
        gap = None if name == OPTIMAL else line.gap
        remark = "not stable" if line.stable is False else "breaks a constraint" if line.feasible is False else ""
        share = gap / abs(best) if gap is not None and abs(best) > 1e-9 * abs(gap) else None
        rows.append(
            [name, number(line.cost), number(gap, 3), percent(share), *map(number, line.measures.values()), remark]
        )
    return Grid(rows)
