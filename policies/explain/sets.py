"""Sets of states as the bits of Python integers, and the conditions and clauses that select them.

Bit i stands for the i-th heaviest state. The m heaviest are then the m lowest bits, and intersecting
two sets of 50,000 states takes about a microsecond, so a search can afford every state.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from policies.explain.records import Evidence

Terms = tuple[tuple[int, str], ...]

_MOST_PAIRED = 6  # Sums and differences grow as the square of the number of variables.


def pack(members: np.ndarray) -> int:
    return int.from_bytes(np.packbits(members, bitorder="little").tobytes(), "little")


def heaviest(states: int) -> int:
    """The index of the heaviest state of a set that is not empty."""
    return (states ^ (states - 1)).bit_length() - 1


def last_true(holds: Callable[[int], object], low: int, high: int) -> int:
    """The greatest k up to `high` at which `holds`, which is true at `low` and turns false at most once."""
    while low < high:
        middle = (low + high + 1) // 2
        if holds(middle):
            low = middle
        else:
            high = middle - 1
    return low


class Feature:
    """An integer combination of variables. `below[k]` is the set of states where it is less than k."""

    def __init__(self, terms: Terms, values: np.ndarray, cost: float) -> None:
        self.terms, self.values, self.cost = terms, values, cost
        self.name = terms[0][1]
        self.low, self.high = int(values.min()), int(values.max())
        self.below = _Below(values)

    @cached_property
    def negated(self) -> "Feature":
        """Minus this feature, so that a lower limit is searched for as an upper one."""
        return Feature(tuple((-factor, name) for factor, name in self.terms), -self.values, self.cost)

    def limit(self, avoid: int, start: int | None = None) -> int:
        """The greatest k, at least `start`, such that no state of `avoid` lies below k."""
        # Spelt out because the searches spend most of their time here.
        below, low, high = self.below, self.low if start is None else start, self.high + 1
        while low < high:
            middle = (low + high + 1) >> 1
            if below[middle] & avoid:
                high = middle - 1
            else:
                low = middle
        return low

    def ceiling(self, states: int) -> int:
        """The least k such that all of `states` lie below k."""
        return last_true(lambda k: self.below[k - 1] & states != states, self.low, self.high + 1)


class _Below(dict[int, int]):
    def __init__(self, values: np.ndarray) -> None:
        self.column = values

    def __missing__(self, level: int) -> int:
        self[level] = states = pack(self.column < level)
        return states


class Condition(NamedTuple):
    """feature < level."""

    feature: Feature
    level: int


class Clause(NamedTuple):
    """Take `label` where it is available and all the conditions hold."""

    label: int
    conditions: tuple[Condition, ...] = ()

    @property
    def cost(self) -> float:
        """The effort of reading it, in thresholds on one variable."""
        return sum(condition.feature.cost for condition in self.conditions)


class Space:
    """The evidence in the states that `keep` marks, as sets."""

    def __init__(self, evidence: Evidence, best: np.ndarray, weight: np.ndarray, keep: np.ndarray) -> None:
        order = np.flatnonzero(keep)
        order = order[np.argsort(-weight[order])]
        self.labels = evidence.labels
        self.weight = weight[order]
        self.everything = (1 << len(order)) - 1
        self.available = [pack(row.take(order)) for row in np.asarray(evidence.available, dtype=bool)]
        self.best = [pack(row.take(order)) & able for row, able in zip(best, self.available, strict=True)]
        self.wrong = [able ^ right for able, right in zip(self.available, self.best, strict=True)]

        self.contested = 0  # Where some available label would be a mistake.
        self.several = seen = 0  # Where more than one label is available.
        for able, wrong in zip(self.available, self.wrong, strict=True):
            self.contested |= wrong
            self.several |= seen & able
            seen |= able

        columns = {name: np.asarray(values).take(order) for name, values in evidence.states.items()}
        # Narrow integers compare several times faster; there must be room for any feature's value.
        reach = 2 * sum(max(int(values.max()), -int(values.min())) + 1 for values in columns.values())
        dtype = np.int16 if reach < 2**15 else np.int32 if reach < 2**31 else np.int64
        variables = [Feature(((1, name),), values.astype(dtype), 1.0) for name, values in columns.items()]
        self.variables = [variable for variable in variables if variable.low < variable.high]

    def members(self, states: int, count: int | None = None) -> np.ndarray:
        """Whether each of the `count` heaviest states is in the set."""
        data = np.frombuffer(states.to_bytes((len(self.weight) + 7) // 8, "little"), dtype=np.uint8)
        return np.unpackbits(data, count=count or len(self.weight), bitorder="little").view(bool)

    def mass(self, states: int) -> float:
        count = states.bit_length()
        return float(np.einsum("i,i", self.weight[:count], self.members(states, count))) if states else 0.0

    @cached_property
    def _tail(self) -> np.ndarray:
        return np.cumsum(self.weight[::-1])

    def head(self, neglect: float) -> int:
        """All states but the lightest, which together weigh at most `neglect`."""
        return self.everything >> int(np.searchsorted(self._tail, neglect, side="right"))

    def fires(self, clause: Clause, among: int) -> int:
        among &= self.available[clause.label]
        for feature, level in clause.conditions:
            among &= feature.below[level]
        return among

    def apply(self, clauses: Iterable[Clause], among: int) -> tuple[int, int]:
        """The states of `among` that the clauses get wrong, and those that they leave undecided."""
        mistakes = 0
        for clause in clauses:
            fired = self.fires(clause, among)
            mistakes |= fired & self.wrong[clause.label]
            among ^= fired
        return mistakes, among

    @cached_property
    def telling(self) -> list[Feature]:
        """The few variables whose means differ most between where a label is right and where it is wrong."""
        if len(self.variables) <= _MOST_PAIRED:
            return self.variables
        step = len(self.weight) // 4000 + 1
        values = np.array([variable.values[::step] for variable in self.variables], dtype=float)
        signal = np.zeros(len(values))
        for best, wrong in zip(self.best, self.wrong, strict=True):
            yes, no = self.members(best & self.contested)[::step], self.members(wrong)[::step]
            if yes.any() and no.any():
                gap = values[:, yes].mean(axis=1) - values[:, no].mean(axis=1)
                signal += gap**2 * min(yes.sum(), no.sum())
        ranked = np.argsort(-signal / (values.var(axis=1) + 1e-12), kind="stable")
        return [self.variables[index] for index in sorted(ranked[:_MOST_PAIRED])]

    @cached_property
    def features(self) -> list[Feature]:
        """Variables, sums and differences of two, and the total, each with both signs; simplest first."""
        features = list(self.variables)
        factors = [(1, 1, 1.4), (1, -1, 1.4)]
        if len(self.variables) == 2:
            factors += [(2, -1, 1.8), (1, -2, 1.8)]
        for p, q, cost in factors:
            for a, b in combinations(self.telling, 2):
                features.append(Feature(((p, a.name), (q, b.name)), p * a.values + q * b.values, cost))
        if len(self.variables) > 2:
            total = np.add.reduce([variable.values for variable in self.variables], dtype=features[0].values.dtype)
            features.append(Feature(tuple((1, variable.name) for variable in self.variables), total, 1.6))
        return [signed for feature in features for signed in (feature, feature.negated)]
