"""Switching curves: for each value of one variable, the levels of another at which the label changes."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

from policies.explain.lists import next_clause, unconditional
from policies.explain.sets import Clause, Condition, Feature, Space, last_true

_MOST_LABELS = 6
_MOST_LAYERS = 6
_BASE_COST, _LEVEL_COST, _LAYER_COST = 3.0, 0.25, 1.0


class Run(NamedTuple):
    """The switching levels where start <= key < stop and the third variable, if any, equals `layer`."""

    layer: int
    start: int
    stop: int
    levels: tuple[int, ...]


@dataclass(frozen=True)
class Curve:
    """After `lead`, take order[j] while `variable` is under the run's j-th level, else the last of `order`."""

    lead: list[Clause]
    order: tuple[int, ...]
    variable: Feature
    key: Feature
    third: Feature | None
    runs: list[Run]

    @property
    def cost(self) -> float:
        fixed = _BASE_COST + sum(clause.cost for clause in self.lead) + (_LAYER_COST if self.third else 0)
        return fixed + _LEVEL_COST * len(self.runs) * (len(self.order) - 1)

    def clauses(self) -> list[Clause]:
        clauses = list(self.lead)
        for run in self.runs:
            where = _between(self.third, run.layer, run.layer + 1) if self.third else ()
            where += _between(self.key, run.start, run.stop)
            for label, level in zip(self.order, run.levels, strict=False):
                if level > self.variable.low:
                    clauses.append(Clause(label, where + _between(self.variable, self.variable.low, level)))
        return [*clauses, Clause(self.order[-1])]


def _between(variable: Feature, start: int, stop: int) -> tuple[Condition, ...]:
    lower = (Condition(variable.negated, 1 - start),) if start > variable.low else ()
    return lower + ((Condition(variable, stop),) if stop <= variable.high else ())


def switching_curve(space: Space, left: int, budget: float) -> Curve | None:
    """The shortest curve found that is right on `left` and costs less than `budget` to read."""
    if len(space.variables) < 2 or budget <= _BASE_COST:
        return None
    lead, left = unconditional(space, left)
    found = _shortest(space, lead, left, budget) if left else None
    if found is None and left and (clause := next_clause(space, left, 1.0)):
        rest, left = unconditional(space, left ^ space.fires(clause, left))
        found = _shortest(space, [*lead, clause, *rest], left, budget) if left else None
    return found


def _shortest(space: Space, lead: list[Clause], left: int, budget: float) -> Curve | None:
    labels = _needed(space, left)
    if not 2 <= len(labels) <= _MOST_LABELS:
        return None
    found = None
    small = [variable for variable in space.telling if variable.high - variable.low < _MOST_LAYERS]
    for third in (None, *small[:3]):
        for variable in space.telling:
            for order in _orders(space, labels, variable, left):
                for key in space.telling:
                    if key is variable or third is key or third is variable:
                        continue
                    empty = Curve(lead, order, variable, key, third, [])
                    most = min(int((budget - empty.cost) / _LEVEL_COST), 36) // (len(order) - 1)
                    if runs := _runs(space, empty, left, most):
                        curve = Curve(lead, order, variable, key, third, runs)
                        if curve.cost < budget:
                            found, budget = curve, curve.cost
        if found:
            break
    return found


def _needed(space: Space, left: int) -> list[int]:
    """A few labels of which one is right in each state."""
    labels: list[int] = []
    while left and len(labels) <= _MOST_LABELS:
        counts = [(best & left).bit_count() for best in space.best]
        labels.append(counts.index(max(counts)))
        left ^= left & space.best[labels[-1]]
    return sorted(labels)


def _orders(space: Space, labels: list[int], variable: Feature, left: int) -> Iterator[tuple[int, ...]]:
    if len(labels) <= 3:
        yield from permutations(labels)
    else:
        yield tuple(sorted(labels, key=lambda label: variable.values[space.members(space.best[label] & left)].mean()))


def _runs(space: Space, curve: Curve, left: int, most: int) -> list[Run] | None:
    """At most `most` runs that are right on `left`, each as long as it can be."""
    key, third = curve.key, curve.third
    spans: list[tuple[int, int, int, int, int]] = []
    for layer in range(third.low, third.high + 1) if third else (0,):
        plane = third.below[layer + 1] ^ third.below[layer] if third else space.everything
        rest, start = left & plane, key.low
        while rest:
            stop = _run_end(space, curve, rest, start)
            if stop is None or len(spans) >= most:
                return None
            cell = rest & key.below[stop]
            rest ^= cell
            stop = stop if rest else key.high + 1
            spans.append((layer, start, stop, cell, plane))
            start = stop
    undecided = space.apply(curve.lead, space.contested)[1]
    return [
        Run(layer, start, stop, _levels(space, curve, cell, undecided & plane & (key.below[stop] ^ key.below[start])))
        for layer, start, stop, cell, plane in spans
    ]


def _run_end(space: Space, curve: Curve, rest: int, start: int) -> int | None:
    """The greatest `stop` such that one set of levels suits all of `rest` with key < stop; None if none does."""
    key, variable = curve.key, curve.variable

    def fits(stop: int) -> bool:
        cell = rest & key.below[stop]
        for label in curve.order[:-1]:
            cell ^= cell & space.available[label] & variable.below[variable.limit(cell & space.wrong[label])]
        return not cell & space.wrong[curve.order[-1]]

    # Most runs are short, so the search gallops from the start.
    stop, step = key.limit(rest, start) + 1, 1
    if not fits(stop):
        return None
    while stop + step <= key.high + 1 and fits(stop + step):
        stop, step = stop + step, 2 * step
    return last_true(fits, stop, min(stop + step - 1, key.high + 1))


def _levels(space: Space, curve: Curve, cell: int, whole: int) -> tuple[int, ...]:
    """Levels that suit `cell`. Where it leaves room, the lighter states of `whole` settle them."""
    variable, levels = curve.variable, []
    for label in curve.order[:-1]:
        fired = cell & space.available[label] & variable.below[variable.limit(cell & space.wrong[label])]
        levels.append(max(variable.ceiling(fired), variable.limit(whole & space.wrong[label])))
        cell ^= fired
        whole ^= whole & space.available[label] & variable.below[levels[-1]]
    return tuple(levels)
