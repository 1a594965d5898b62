"""Rules beside the optimum."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from mdp.errors import InputError
from policies.control.solve import Solution, analyse
from policies.control.stability import UnstableError
from policies.policy.policy import Policy, decider_for
from policies.policy.saved import Outline
from queues.frozen import FrozenMapping
from queues.language.model import Model
from queues.language.rules import Rule, Written
from queues.result import Result

OPTIMAL = "optimal"


@dataclass(frozen=True, eq=False)
class Performance:
    """One policy's line in a comparison. An unstable one has no cost."""

    policy: Policy
    cost: float | None
    gap: float | None
    """Its cost less the best."""
    stable: bool | None
    measures: Mapping[str, float | None]
    feasible: bool | None = None
    """Whether it meets the model's constraints, if there are any."""
    solution: Solution | None = field(default=None, repr=False)
    """Everything known of an exactly evaluated policy."""


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    model: Model
    policies: Mapping[str, Performance]
    method: str
    warnings: tuple[str, ...]


def compare(
    model: Model,
    policies: Mapping[str, Policy | Written] | None = None,
    *,
    method: str = "auto",
    tolerance: float = 1e-6,
) -> Comparison:
    """Evaluate each policy exactly, beside the best one, which is called "optimal". By default, the model's own."""
    policies = model.policies if policies is None else policies
    if not isinstance(policies, Mapping):
        raise InputError('policies must map names to rules, like {"always": {"arrival": "admit"}}')
    if OPTIMAL in policies:
        raise InputError(f"policies.{OPTIMAL} uses a name that is reserved for the best policy; rename it")
    deciders = {name: decider_for(model, policy, f"policies.{name}") for name, policy in policies.items()}
    best = analyse(model, None, method, tolerance)
    for _, batch in best._run.compiled.batches():
        for decider in deciders.values():
            for index in range(len(model.checked.decisions) if isinstance(decider, Rule) else 0):
                decider.shares(batch, index)  # Refuses a rule with a hole, even one that it would never fall into.

    lines, warnings = {OPTIMAL: _line(best, best)}, list(best.warnings)
    for name, decider in deciders.items():
        try:
            solution = analyse(model, decider, method, tolerance)
        except UnstableError as error:
            policy = Policy._of(model, decider, Outline.of(model))
            lines[name] = Performance(policy, None, None, False, FrozenMapping(dict.fromkeys(model.measures)))
            warnings.append(f"{name}: {error}.")
        else:
            lines[name] = _line(solution, best)
            warnings += [f"{name}: {warning}" for warning in solution.warnings]
    return Comparison(model, FrozenMapping(lines), best.method, tuple(warnings))


def meets_constraints(model: Model, measures: Mapping[str, float | None]) -> bool | None:
    """None if the model has no constraints."""
    means = [(measures[name], low, high) for name, (low, high) in model.checked.limits.items()]
    met = (x is not None and max(low - x, x - high) <= 1e-7 * (1 + abs(x)) for x, low, high in means)
    return all(met) if means else None


def _line(solution: Solution, best: Solution) -> Performance:
    feasible = meets_constraints(solution.model, solution.measures)
    gap = solution.cost - best.cost
    # Only a rule that breaks a constraint can beat the optimum; otherwise a negative gap is within the bounds.
    gap = gap if feasible is False else max(gap, 0.0)
    return Performance(solution.policy, solution.cost, gap, solution.stable, solution.measures, feasible, solution)
