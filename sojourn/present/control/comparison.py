"""The answer to `compare`."""

from dataclasses import asdict
from typing import Any

from policies.control.comparing.comparison import OPTIMAL, Comparison, Performance
from sojourn.present.control import solution
from sojourn.present.page import Grid, Page, number, percent


def fields(result: Comparison) -> dict[str, Any]:
    policies = {name: _line(line) for name, line in result.policies.items()}
    answer: dict[str, Any] = {"task": "compare", "method": result.method, "policies": policies}
    if result.method == "simulation":
        answer["intervals"] = {k: list(line.cost_interval) for k, line in result.policies.items() if line.cost_interval}
        answer["differences"] = [asdict(each) for each in result.differences]
        answer |= {"customers": result.customers, "precision_met": result.precision_met}
    return answer


def _line(line: Performance) -> dict[str, Any]:
    known = solution.fields(line.solution) if line.solution else {}
    known.pop("task", None)
    if line.cost_interval:
        measures = {name: list(ends) for name, ends in line.measure_intervals.items()}
        known["intervals"] = {"cost": list(line.cost_interval), "measures": measures}
    own = {"cost": line.cost, "gap": line.gap, "stable": line.stable, "feasible": line.feasible}
    return {**known, **own, "measures": dict(line.measures)}


def page(result: Comparison) -> Page:
    body: list[str | Grid] = [*_tables(result)]
    if OPTIMAL in result.policies and (best := result.policies[OPTIMAL].solution):
        headline = f"The best policy costs {solution.cost_phrase(best.cost, result.model)}."
        body, method = [*solution.policy_lines(best.policy), *body], solution.trust(best)
    else:
        headline, method = _best_rule(result), ["The optimum is left out: the model is too large to solve quickly."]
    if result.method != "simulation":
        return Page(headline, body, [*method, "Each rule was evaluated in the same way, not simulated."])
    rows = [["cheaper", "dearer", "by", "between", "and", ""]]
    for each in result.differences:
        amounts = (number(amount, 3) for amount in (each.difference, *each.interval))
        rows.append([each.cheaper, each.dearer, *amounts, "clear" if each.clear else "no clear difference"])
    method += [
        f"Each rule was simulated for {result.customers:,} events on the same random numbers, after a warm-up. "
        "A cost's interval holds with a chance of 95%, and so do those of all the differences together."
    ]
    return Page(headline, body + [Grid(rows)] * (len(rows) > 1), method)


def ranked(result: Comparison) -> list[tuple[str, Performance]]:
    """Cheapest first, the unstable last."""
    return sorted(result.policies.items(), key=lambda item: (item[1].gap is None, item[1].gap))


def _best_rule(result: Comparison) -> str:
    name, line = ranked(result)[0]
    if line.cost is None:
        return "None of the rules is stable."
    rivals = [each.dearer for each in result.differences if each.cheaper == name and not each.clear]
    said = f"Of the rules, {name} costs least: about {solution.cost_phrase(line.cost, result.model)}."
    return said + f" There is no clear difference between it and {' or '.join(rivals)}." * bool(rivals)


def _tables(result: Comparison) -> list[Grid]:
    """The ranking, with the measures in it or, if there are many, below it."""
    lines, simulated = ranked(result), result.method == "simulation"
    least = abs(next((line.cost or 0.0 for _, line in lines if line.gap == 0), 0.0))
    beside = list(result.model.measures) if len(result.model.measures) <= 4 else []
    below = [[k, *(number(line.measures[k]) for _, line in lines)] for k in result.model.measures if not beside]
    rows = [["policy", "cost", *["+/-"] * simulated, "gap", "worse by", *beside, ""]]
    for name, line in lines:
        # A gap within the solver's bounds is no gap.
        gap = None if name == OPTIMAL or line.gap is None else line.gap * (abs(line.gap) > 1e-6 * least)
        remark = "not stable" if line.stable is False else "breaks a constraint" if line.feasible is False else ""
        share = gap / least if gap is not None and least > 1e-9 * abs(gap) else None
        error = number(line.cost_interval[1] - (line.cost or 0.0) if line.cost_interval else None, 2)
        figures = number(gap, 3), percent(share), *(number(line.measures[k]) for k in beside)
        rows.append([name, number(line.cost), *[error] * simulated, *figures, remark])
    return [Grid(rows)] + [Grid([["mean of", *(name for name, _ in lines)], *below])] * bool(below)
