"""Decision lists, by sequential covering (Rivest, "Learning decision lists", 1987).

Each clause makes no mistake among the states that earlier clauses leave, so a finished list is right
on the whole of the set that it was learnt on.
"""

from collections.abc import Iterator

from policies.explain.sets import Clause, Condition, Feature, Space, heaviest

_LABELS_TRIED = 4


def unconditional(space: Space, left: int) -> tuple[list[Clause], int]:
    """The labels that are right wherever they are available, in priority order, and the states still left."""
    clauses = []
    while left:
        safe = [label for label, wrong in enumerate(space.wrong) if not wrong & left and space.best[label] & left]
        if not safe:
            break
        label = max(safe, key=lambda label: (space.best[label] & left).bit_count())
        clauses.append(Clause(label))
        left ^= left & space.available[label]
    return clauses, left


def levels(space: Space, variable: Feature, left: int, most: int) -> list[Clause] | None:
    """A list with at most `most` conditions, all `variable < k`, that is right on `left`; None if none is found."""
    clauses, left = unconditional(space, left)
    for _ in range(most):
        if not left:
            break
        lowest = left & variable.below[variable.limit(left) + 1]
        options = [
            Clause(label, (Condition(variable, variable.limit(space.wrong[label] & left)),))
            for label, best in enumerate(space.best)
            if best & lowest and not space.wrong[label] & lowest
        ]
        if not options:
            return None
        clause = max(options, key=lambda clause: space.fires(clause, left).bit_count())
        rest, left = unconditional(space, left ^ space.fires(clause, left))
        clauses += [clause, *rest]
    return None if left else clauses


def decision_list(space: Space, left: int, budget: float) -> list[Clause] | None:
    """A list that is right on `left` and costs at most `budget` to read; None if none is found."""
    clauses, left = unconditional(space, left)
    while left:
        clause = next_clause(space, left, budget)
        if clause is None:
            return None
        budget -= clause.cost
        rest, left = unconditional(space, left ^ space.fires(clause, left))
        clauses += [clause, *rest]
    return clauses


def next_clause(space: Space, left: int, budget: float) -> Clause | None:
    """The clause within `budget` that settles most of `left`, and of its own label's states, for its length."""
    wanted = [(best & left).bit_count() for best in space.best]
    labels = sorted((label for label, count in enumerate(wanted) if count), key=lambda label: -wanted[label])
    total = left.bit_count()
    chosen, top = None, 0.0
    for search, least_cost in ((_single, 1), (_double, 2)):
        for label in labels[:_LABELS_TRIED] if budget >= least_cost else ():
            for conditions, covered in search(space, space.best[label] & left, space.wrong[label] & left):
                count = covered.bit_count()
                # A clause that takes all of a label's states spares the list another for that label.
                merit = count / total + count / wanted[label] + (count == wanted[label])
                if merit <= top:
                    continue
                clause = Clause(label, conditions)
                cost = clause.cost
                if cost <= budget and merit / cost**0.5 > top:
                    chosen, top = clause, merit / cost**0.5
        if chosen and not unconditional(space, left ^ space.fires(chosen, left))[1]:
            break
    return chosen


def _single(space: Space, right: int, wrong: int) -> Iterator[tuple[tuple[Condition, ...], int]]:
    """For each feature, the widest condition that excludes `wrong`, and the states of `right` that meet it."""
    if not wrong:
        return
    first = heaviest(wrong)
    for feature in space.features:
        if feature.below[feature.values.item(first)] & right:
            level = feature.limit(wrong)
            yield (Condition(feature, level),), feature.below[level] & right


def _double(space: Space, right: int, wrong: int) -> Iterator[tuple[tuple[Condition, ...], int]]:
    """Pairs of conditions, the first on a variable, that exclude `wrong` and keep the heaviest state of `right`."""
    seed = heaviest(right)
    tight = []
    for feature in space.features:
        level = feature.values.item(seed) + 1
        if intruders := feature.below[level] & wrong:
            tight.append((feature, level, intruders))
    for index, (a, a_level, a_intruders) in enumerate(tight):
        if len(a.terms) > 1:
            break
        for b, b_level, b_intruders in tight[index + 1 :]:
            if a_intruders & b_intruders:
                continue
            # Widening one condition narrows the room for the other, so each takes a turn at going first.
            wide_a, wide_b = a.limit(b_intruders, a_level), b.limit(a_intruders, b_level)
            corners = [(wide_a, wide_b)]
            if a.below[wide_a] & b.below[wide_b] & wrong:
                corners = [
                    (wide_a, b.limit(a.below[wide_a] & wrong, b_level)),
                    (a.limit(b.below[wide_b] & wrong, a_level), wide_b),
                ]
            for i, j in corners:
                yield (Condition(a, i), Condition(b, j)), a.below[i] & b.below[j] & right


def complete(space: Space, clauses: list[Clause]) -> list[Clause]:
    """The clauses, followed by the bare labels needed to decide every state."""
    rest, left = unconditional(space, space.apply(clauses, space.contested)[1])
    clauses = clauses + rest
    while left:
        label = max(range(len(space.labels)), key=lambda label: space.mass(space.best[label] & left))
        if not space.best[label] & left:  # Every weight that is left is zero.
            label = next(label for label, able in enumerate(space.available) if able & left)
        clauses.append(Clause(label))
        left ^= left & space.available[label]
    left = space.apply(clauses, space.everything)[1]
    for label, able in enumerate(space.available):
        if able & left:
            clauses.append(Clause(label))
            left ^= left & able
    return clauses


def tidy(space: Space, clauses: list[Clause]) -> list[Clause]:
    """A complete list without the clauses it can spare, each level as low as the same states allow."""
    lefts = [space.everything]
    for clause in clauses:
        lefts.append(lefts[-1] ^ space.fires(clause, lefts[-1]))
    kept: list[Clause] = []
    for clause, left in zip(clauses[::-1], lefts[-2::-1], strict=True):
        fired = space.fires(clause, left)
        mistakes, undecided = space.apply(kept, fired)
        if undecided or mistakes & space.best[clause.label]:
            conditions = tuple(Condition(feature, feature.ceiling(fired)) for feature, _ in clause.conditions)
            kept.insert(0, Clause(clause.label, conditions))
    return kept


def upright(space: Space, clauses: list[Clause]) -> list[Clause]:
    """Turn a closing "A if x >= k, else B" into "B if x < k, else A" where that is as right and no longer."""
    index = max((index for index, clause in enumerate(clauses) if clause.conditions), default=len(clauses))
    if index + 1 >= len(clauses) or len(clauses[index].conditions) > 1:
        return clauses
    label, ((feature, level),) = clauses[index]
    if any(factor > 0 for factor, _ in feature.terms):
        return clauses
    turned = Clause(clauses[index + 1].label, (Condition(feature.negated, 1 - level),))
    other = tidy(space, [*clauses[:index], turned, Clause(label), *clauses[index + 1 :]])
    same = space.apply(other, space.everything) == space.apply(clauses, space.everything)
    return other if same and len(other) <= len(clauses) else clauses


def shortened(space: Space, clauses: list[Clause]) -> Iterator[list[Clause]]:
    """Each list that has one conditional clause fewer."""
    for index, clause in enumerate(clauses):
        if clause.conditions:
            yield complete(space, clauses[:index] + clauses[index + 1 :])
