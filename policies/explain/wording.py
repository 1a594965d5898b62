"""Clauses, curves and boxes as written rules, sentences and tables."""

import math
from collections.abc import Sequence
from itertools import groupby

from policies.explain.boxes import Box
from policies.explain.curves import Curve
from policies.explain.records import Explanation, Table
from policies.explain.sets import Clause, Condition, Feature, Space, Terms

MOST_ROWS = 12
_MOST_LEVELS_IN_TEXT = 6
_MOST_TURNS_IN_TEXT = 3
_NEVER = 1e-9
"""A share of occasions too small for the distribution over the states to resolve."""


def percent(share: float) -> str:
    """Rounded down, so that it never claims too much and never reads 100%."""
    digits = 2 if share >= 0.999 else 1
    scale = 10**digits
    return f"{min(math.floor(share * 100 * scale), 100 * scale - 1) / scale:g}%"


def _sum(terms: Terms, sign: int) -> str:
    return " + ".join(name if abs(k) == 1 else f"{abs(k)} * {name}" for k, name in terms if k * sign > 0)


def _condition(condition: Condition) -> str:
    feature, level = condition
    plus, minus = _sum(feature.terms, 1), _sum(feature.terms, -1)
    if not minus:
        return f"{plus} < {level}"
    if not plus:
        return f"{minus} >= {1 - level}"
    if level == 1:
        return f"{plus} <= {minus}"
    return f"{plus} < {minus}" + (f" {'+' if level > 0 else '-'} {abs(level)}" if level else "")


def _conjunction(conditions: tuple[Condition, ...]) -> str:
    parts = [_condition(condition) for condition in conditions]
    for feature, level in conditions:
        lower, upper = f"{feature.name} >= {level - 1}", f"{feature.name} < {level}"
        if lower in parts and upper in parts:
            parts[parts.index(lower)] = f"{feature.name} == {level - 1}"
            parts.remove(upper)
    return " and ".join(parts)


def _clause(space: Space, clause: Clause) -> str:
    return space.labels[clause.label] + (f" if {_conjunction(clause.conditions)}" if clause.conditions else "")


def _span(variable: Feature, start: int, stop: int) -> str:
    if stop > variable.high:
        return "any" if start <= variable.low else str(start) if start == variable.high else f"{start}+"
    return str(start) if stop == start + 1 else f"{start}-{stop - 1}"


def _grid(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    """A table whose rows continue in further columns once there are too many."""
    blocks = -(-len(rows) // MOST_ROWS)
    height = -(-len(rows) // blocks)
    padded = [*rows, *[[""] * len(header)] * (blocks * height - len(rows))]
    body = (tuple(cell for row in padded[line::height] for cell in row) for line in range(height))
    return (tuple(header) * blocks, *body)


def _spoken(space: Space, clauses: list[Clause], least: int) -> list[Clause]:
    """At least `least` clauses, without the last ones if they apply only where there is no choice."""
    left = space.several
    for index, clause in enumerate(clauses):
        if index >= least and not left:
            return clauses[:index]
        left ^= space.fires(clause, left)
    return clauses


def _sentence(space: Space, clauses: list[Clause], word: str) -> list[str]:
    """The clauses in words, with neighbours that name the same label joined by "or"."""
    parts = []
    for label, group in groupby(clauses, key=lambda clause: clause.label):
        tests = [_conjunction(clause.conditions) for clause in group]
        if len(tests) > 1:
            tests = [f"({test})" if " and " in test else test for test in tests]
        parts.append(f"{space.labels[label]} " + (f"{word} {' or '.join(tests)}" if all(tests) else "if possible"))
    return parts


def _fallback(space: Space, clauses: list[Clause]) -> list[str]:
    return _sentence(space, clauses[:-1], "if") + [space.labels[clause.label] for clause in clauses[-1:]]


def _caveat(coverage: float) -> str:
    return "" if coverage == 1 else f" (simplified: right on {percent(coverage)} of occasions)"


def _in_order(space: Space, clauses: list[Clause]) -> str:
    """Clauses that have no conditions. With three or more, the list itself reads as an order of priority."""
    first, *others = (space.labels[clause.label] for clause in clauses)
    if len(others) > 1:
        return ", else ".join([first, *others])
    if others and space.mass(space.everything ^ space.available[clauses[0].label]) >= _NEVER:
        return f"{first} if possible, else {others[0]}"
    return f"always {first}"


def of_list(space: Space, clauses: list[Clause], coverage: float) -> Explanation:
    rule = tuple(_clause(space, clause) for clause in clauses)
    conditions = [condition for clause in clauses for condition in clause.conditions]
    if not conditions:
        kind = "fixed" if len(rule) == 1 else "priority"
        return Explanation(kind, _in_order(space, clauses) + _caveat(coverage), rule, None, (), coverage)

    variable = conditions[0].feature
    one_variable = all(len(feature.terms) == 1 and feature.name == variable.name for feature, _ in conditions)
    cuts = {level if feature.terms[0][0] > 0 else 1 - level for feature, level in conditions}
    threshold = min(cuts) if one_variable and len(cuts) == 1 else None
    rising = one_variable and all(feature.terms[0][0] > 0 for feature, _ in conditions)

    end = max(index for index, clause in enumerate(clauses) if clause.conditions) + 1
    first = min(index for index, clause in enumerate(clauses) if clause.conditions)
    spoken = _spoken(space, clauses, end + 1)
    parts = _sentence(space, spoken[:end], "while" if rising else "if")
    last = _fallback(space, spoken[end:])
    table: Table = ()
    if rising and len(conditions) == end - first:
        steps = ", ".join(parts[first:])
        if len(conditions) > _MOST_LEVELS_IN_TEXT:
            steps = f"{parts[first]}, and so on by the table up to {parts[-1]}"
            rows = [(str(step.conditions[0].level), space.labels[step.label]) for step in clauses[first:end]]
            table = _grid((f"while {variable.name} <", "choice"), rows)
        parts[first:] = [steps]
    kind = "threshold" if rising or threshold is not None else "rule"
    if not rising and _MOST_TURNS_IN_TEXT < len(parts) < MOST_ROWS:
        rows = [(space.labels[label], _conjunction(tests) or "possible") for label, tests in spoken]
        text = "the first choice in the table that applies" + _caveat(coverage)
        return Explanation(kind, text, rule, threshold, (("choice", "if"), *rows), coverage)
    return Explanation(kind, ", else ".join(parts + last) + _caveat(coverage), rule, threshold, table, coverage)


def of_curve(space: Space, curve: Curve, clauses: list[Clause], coverage: float) -> Explanation:
    variable, key, third = curve.variable, curve.key, curve.third
    names = [space.labels[label] for label in curve.order[:-1]]
    symbols = ["k"] if len(names) == 1 else [f"k{index + 1}" for index in range(len(names))]
    steps = ", ".join(f"{name} while {variable.name} < {k}" for name, k in zip(names, symbols, strict=True))
    end = len(curve.clauses())
    last = _fallback(space, _spoken(space, clauses, end)[end - 1 :])
    keys = [third.name, key.name] if third else [key.name]
    text = ", else ".join([*_sentence(space, curve.lead, "if"), steps, *last])
    text += f", where {', '.join(symbols)} depend{'s' * (len(symbols) == 1)} on {' and '.join(keys)} as in the table"
    rows = [
        [
            *([str(run.layer)] if third else []),
            _span(key, run.start, run.stop),
            *("no limit" if level > variable.high else str(level) for level in run.levels),
        ]
        for run in curve.runs
    ]
    rule = tuple(_clause(space, clause) for clause in clauses)
    return Explanation("switching curve", text + _caveat(coverage), rule, None, _grid(keys + symbols, rows), coverage)


def of_boxes(space: Space, boxes: list[Box], coverage: float) -> Explanation:
    shown = [variable for variable in space.variables if any(variable in box.ranges for box in boxes)]
    rows = [
        (
            *(_span(variable, *box.ranges[variable]) if variable in box.ranges else "any" for variable in shown),
            space.labels[box.label],
        )
        for box in sorted(boxes, key=lambda box: (box.label, [box.ranges.get(variable, ()) for variable in shown]))
    ]
    reach = "every state" if coverage == 1 else f"{percent(coverage)} of occasions"
    text = f"no simple rule fits; the table settles {reach}, each row giving the best choice where that is available"
    return Explanation("table", text, None, None, ((*(variable.name for variable in shown), "choice"), *rows), coverage)
