"""Choosing among the statements that fit: the shortest, with a charge for being only nearly right."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mdp.errors import InputError
from policies.explain import lists, wording
from policies.explain.boxes import heavy_boxes
from policies.explain.curves import Curve, switching_curve
from policies.explain.records import Evidence, Explanation
from policies.explain.sets import Clause, Space

# For each share of the weight that a statement may get wrong: how much shorter it must be than an
# exact one, counted in thresholds on one variable.
_CHARGES = ((1e-4, 3.0), (1e-3, 4.0), (1e-2, 5.0))
_LONGEST_LIST = 6.0
_MOST_LEVELS = 60
_NEGLIGIBLE_CHANCE = 1e-9
_MOST_MIXED_IN_TEXT = 3
_ALMOST_ONE = math.nextafter(1.0, 0.0)


class _Candidate(NamedTuple):
    score: float
    clauses: list[Clause]
    coverage: float
    curve: Curve | None = None


def explain(evidence: Evidence) -> Explanation:
    """The simplest statement found of what the policy does.

    The statement is checked in every state of the evidence. It advises a best label on the share
    `coverage` of the weight, and its text gives that share unless it is right in every state. Other
    than a table, it is right on at least 99%. Levels of one variable that fit exactly are never simplified.
    """
    _check(evidence)
    available = np.asarray(evidence.available, dtype=bool)
    arises = np.logical_or.reduce(available, axis=0)
    if not arises.any():
        return Explanation("fixed", "never arises")
    weight = np.where(arises, np.maximum(evidence.weight, 0.0), 0.0)
    weight = weight / weight.sum() if weight.any() else arises / arises.sum()

    best = np.asarray(evidence.best, dtype=bool)
    mixed = np.zeros_like(arises)
    if evidence.shares is not None:
        # Swapping tied labels would break the constraints that made the policy randomise.
        used = (evidence.shares > _NEGLIGIBLE_CHANCE) & available
        best = np.where(used.any(axis=0), used, best)
        mixed = used.sum(axis=0) > 1
    if (arises & ~(best & available).any(axis=0)).any():
        raise InputError(f'decision "{evidence.decision}" has a state with no best label; mark an available one')

    sure = arises & ~mixed
    plain = _deterministic(Space(evidence, best, weight, sure)) if sure.any() else None
    if plain is not None and not mixed.any():
        return plain
    return _randomised(evidence, weight, mixed, plain)


def _check(evidence: Evidence) -> None:
    count = len(evidence.weight)
    arrays = {"available": evidence.available, "best": evidence.best, "shares": evidence.shares}
    shapes = [(name, array, (len(evidence.labels), count)) for name, array in arrays.items()]
    for name, array, shape in [*shapes, *((name, values, (count,)) for name, values in evidence.states.items())]:
        if array is not None and np.shape(array) != shape:
            raise InputError(f'"{name}" of decision "{evidence.decision}" has shape {np.shape(array)}; give {shape}')
    if not np.isfinite(evidence.weight).all():
        raise InputError(f'decision "{evidence.decision}" has a weight that is not finite; give shares of occasions')


def _deterministic(space: Space) -> Explanation:
    for label, best in enumerate(space.best):
        if best == space.everything:
            return wording.of_list(space, [Clause(label)], 1.0)
    if exact := _by_levels(space, space.contested, _MOST_LEVELS):
        return wording.of_list(space, exact, 1.0)

    chosen = _Candidate(math.inf, [], 0.0)
    tried = None
    # The last pass neglects more than a statement may get wrong, since most neglected states still come out right.
    for neglect, charge in ((0.0, 0.0), *_CHARGES, (5e-2, _CHARGES[-1][1])):
        left = space.contested & space.head(neglect) if neglect else space.contested
        if left != tried and chosen.score > charge:
            for candidate in _candidates(space, left, chosen.score - charge):
                if (candidate.score, -candidate.coverage) < (chosen.score, -chosen.coverage):
                    chosen = candidate
        tried = left

    if math.isinf(chosen.score):
        boxes = heavy_boxes(space)
        unsettled = space.several
        for box in boxes:
            unsettled ^= unsettled & box.states
        return wording.of_boxes(space, boxes, _coverage(space, unsettled))
    if chosen.curve:
        return wording.of_curve(space, chosen.curve, chosen.clauses, chosen.coverage)
    return wording.of_list(space, lists.upright(space, chosen.clauses), chosen.coverage)


def _by_levels(space: Space, left: int, most: int) -> list[Clause] | None:
    """The priority order, or else the fewest levels of one variable, that is right on `left`."""
    clauses, rest = lists.unconditional(space, left)
    if rest:
        found = (lists.levels(space, variable, left, most) for variable in space.variables)
        clauses = min(filter(None, found), key=_length, default=[])
        if not clauses:
            return None
    return lists.tidy(space, lists.complete(space, clauses))


def _length(clauses: list[Clause]) -> float:
    return sum(clause.cost for clause in clauses)


def _candidates(space: Space, left: int, budget: float) -> Iterator[_Candidate]:
    """Statements learnt on `left`, whose length is within `budget`, and their simplifications."""
    clauses = _by_levels(space, left, int(min(budget, _MOST_LEVELS))) if left != space.contested else None
    if clauses is None and (found := lists.decision_list(space, left, min(budget, _LONGEST_LIST))):
        clauses = lists.tidy(space, lists.complete(space, found))
    if clauses:
        candidate = _scored(space, clauses)
        if math.isfinite(candidate.score):
            budget = min(budget, _length(clauses))
        while math.isfinite(candidate.score):
            yield candidate
            if not 0 < _length(candidate.clauses) <= _LONGEST_LIST:
                break
            shorter = [_scored(space, short) for short in lists.shortened(space, candidate.clauses)]
            candidate = _scored(space, lists.tidy(space, max(shorter, key=lambda short: short.coverage).clauses))
    if curve := switching_curve(space, left, min(budget, 20.0)):
        candidate = _scored(space, lists.complete(space, curve.clauses()), curve)
        if math.isfinite(candidate.score):
            yield candidate


def _scored(space: Space, clauses: list[Clause], curve: Curve | None = None) -> _Candidate:
    coverage = _coverage(space, space.apply(clauses, space.contested)[0])
    charge = 0.0 if coverage == 1 else next((cost for share, cost in _CHARGES if 1 - coverage <= share), math.inf)
    return _Candidate((curve.cost if curve else _length(clauses)) + charge, clauses, coverage, curve)


def _coverage(space: Space, missed: int) -> float:
    return min(max(1 - space.mass(missed), 0.0), _ALMOST_ONE) if missed else 1.0


def _chance(share: float) -> str:
    """Two significant figures of both the chance and its complement."""
    digits = 1 - math.floor(math.log10(max(min(share, 1 - share), _NEGLIGIBLE_CHANCE)))
    return f"{share:.{digits}f}".rstrip("0").rstrip(".")


def _randomised(evidence: Evidence, weight: np.ndarray, mixed: np.ndarray, plain: Explanation | None) -> Explanation:
    """Add the states where the policy randomises to the statement `plain` of what it does elsewhere."""
    assert evidence.shares is not None
    states = np.flatnonzero(mixed)
    states = states[np.argsort(-weight[states], kind="stable")]
    tabulate = len(states) > _MOST_MIXED_IN_TEXT and not (plain and plain.table)
    named, unnamed = np.split(states, [wording.MOST_ROWS if tabulate else _MOST_MIXED_IN_TEXT])
    places = [", ".join(f"{name} = {values[state]}" for name, values in evidence.states.items()) for state in named]
    draws = [
        [
            (label, f"{label} with chance {_chance(share)}")
            for label, share in zip(evidence.labels, evidence.shares[:, state], strict=True)
            if share > _NEGLIGIBLE_CHANCE
        ]
        for state in named
    ]

    if plain and plain.rule and plain.coverage == 1 and len(plain.rule) == 2 and len(states) == 1:
        (first, _, condition), second = plain.rule[0].partition(" if "), plain.rule[1]
        chances = dict(draws[0])
        if condition.replace("<", "=") == places[0] and set(chances) == {first, second}:
            text = f"{first} while {condition}; at {places[0]} {chances[first]}; else {second}"
            return Explanation("threshold", text, None, plain.threshold)

    rows = [(place, " or ".join(words for _, words in draw)) for place, draw in zip(places, draws, strict=True)]
    parts = ["randomise as in the table"] if tabulate else [f"at {place} {draw}" for place, draw in rows]
    result = plain or Explanation("table" if tabulate else "rule", "")
    coverage = result.coverage
    if len(unnamed):
        coverage = min(max(coverage - float(weight[unnamed].sum()), 0.0), _ALMOST_ONE)
        parts.append(f"also randomise in {len(unnamed)} more, not shown (right on {wording.percent(coverage)} in all)")
    if plain:
        parts.append(f"elsewhere {plain.text}")
    return replace(
        result,
        kind="rule" if result.kind in ("fixed", "priority") else result.kind,
        text="; ".join(parts),
        rule=None,
        threshold=None,
        table=(("state", "choice"), *rows) if tabulate else result.table,
        coverage=coverage,
    )
