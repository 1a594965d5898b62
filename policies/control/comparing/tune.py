"""The best simple rule: the best whole numbers for a rule's parameters."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from mdp import monitor
from mdp.errors import InputError, suggest
from policies.control.comparing.compare import compare
from policies.control.comparing.comparison import Comparison, meets_constraints
from policies.control.settling.stability import UnstableError
from policies.control.settling.warm import warm_starts
from policies.control.solve import demand_model, settled_run
from policies.policy.policy import Policy
from queues.frozen import FrozenMapping
from queues.language.model import Model
from queues.language.rules import Rule, Written, with_values
from queues.result import Result

MAX_COMBINATIONS = 10_000
TUNED = "tuned"


@dataclass(frozen=True, repr=False, eq=False)
class Tuning(Result):
    values: Mapping[str, int]
    policy: Policy
    cost: float
    gap: float
    """Its cost less that of the best policy of any form."""
    costs: Mapping[tuple[int, ...], float | None]
    """Of every combination tried; None where the rule is unstable or breaks a constraint."""
    comparison: Comparison
    warnings: tuple[str, ...]


@warm_starts()
def tune(
    model: Model,
    policy: str | Written | Callable[[Mapping[str, int]], Written],
    ranges: Mapping[str, Sequence[int]],
    *,
    tolerance: float = 1e-6,
) -> Tuning:
    """Evaluate the rule exactly for every combination in `ranges`, each `(low, high)` with both ends included.

    The `policy` is the name of one of the model's policies, clauses that mention the ranges' names, or a function from
    their values to a rule. Of tied combinations the first is taken.
    """
    demand_model(model)
    if not isinstance(ranges, Mapping):
        raise InputError('ranges must map names to their lowest and highest values, like {"k": (0, 20)}')
    grid = {name: _span(name, span) for name, span in ranges.items()}
    if not grid or (count := math.prod(span.stop - span.start for span in grid.values())) > MAX_COMBINATIONS:
        raise InputError(f"ranges must give from 1 to {MAX_COMBINATIONS:,} combinations, like k = [0, 20]")
    if isinstance(policy, str) and policy not in model.policies:
        raise InputError(f'there is no policy "{policy}" to tune; {suggest(policy, model.policies)}')
    rule = model.policies[policy] if isinstance(policy, str) else policy
    make: Callable[..., Written] = rule if callable(rule) else partial(with_values, rule)
    for name in grid:
        if not callable(rule) and (name in model.state or make({name: 0}) == make({name: 1})):
            raise InputError(f'ranges.{name} is not a parameter of the rule; use it in a clause, like "admit if n < k"')

    costs: dict[tuple[int, ...], float | None] = {}
    for combination in itertools.product(*grid.values()):
        monitor.report(f"Trying rule {len(costs) + 1:,} of {count:,}", len(costs) / count)
        decider = Rule(model.checked, make(dict(zip(grid, combination, strict=True))), "rule")
        try:
            with monitor.quiet():
                settled = settled_run(model, decider, "auto", min(tolerance, 1e-9))
            costs[combination] = settled.run.cost if meets_constraints(model, settled.measures) is not False else None
        except UnstableError:
            costs[combination] = None
    sound = {combination: cost for combination, cost in costs.items() if cost is not None}
    if not sound:
        raise InputError("no values in the ranges keep the rule stable and within the constraints; widen the ranges")
    least = min(sound.values())
    best = next(combination for combination, cost in sound.items() if cost <= least + 2e-9 * abs(least))
    values = dict(zip(grid, best, strict=True))
    comparison = compare(model, {TUNED: make(values)}, tolerance=tolerance)
    line = comparison.policies[TUNED]
    assert line.cost is not None and line.gap is not None
    at_edge = [
        f"The best {name} is at the end of its range; widen the range to be sure of it."
        for name, span in grid.items()
        if len(span) > 1 and values[name] in (span[0] or None, span[-1])
    ]
    warnings = (*at_edge, *comparison.warnings)
    return Tuning(FrozenMapping(values), line.policy, line.cost, line.gap, FrozenMapping(costs), comparison, warnings)


def _span(name: str, span: Sequence[int]) -> range:
    if isinstance(span, range) and span.step == 1:
        span = span.start, span.stop - 1
    if isinstance(span, list | tuple | np.ndarray):
        span = [end.item() if isinstance(end, np.integer) else end for end in span]
    if (
        not isinstance(span, list | tuple)
        or len(span) != 2
        or not all(type(end) is int for end in span)
        or span[0] > span[1]
    ):
        raise InputError(f"ranges.{name} = {span!r} must be its lowest and highest whole number, like [0, 20]")
    return range(span[0], span[1] + 1)
