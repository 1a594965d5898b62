"""What a comparison of policies answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from policies.control.solve import Solution
from policies.policy.policy import Policy
from queues.frozen import FrozenMapping
from queues.language.model import Model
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
    """Whether it meets the model's constraints; None if there are none, or a simulation cannot tell."""
    solution: Solution | None = field(default=None, repr=False)
    """Everything known of an exactly evaluated policy."""
    cost_interval: tuple[float, float] | None = None
    measure_intervals: Mapping[str, tuple[float, float]] = field(default_factory=lambda: FrozenMapping({}))
    """The 95% intervals of a simulated policy."""

    @classmethod
    def exact(cls, solution: Solution, best: Solution) -> "Performance":
        feasible = meets_constraints(solution.model, solution.measures)
        gap = solution.cost - best.cost
        # Only a rule that breaks a constraint can beat the optimum; otherwise a negative gap is within the bounds.
        gap = gap if feasible is False else max(gap, 0.0)
        return cls(solution.policy, solution.cost, gap, solution.stable, solution.measures, feasible, solution)


@dataclass(frozen=True)
class Difference:
    """How much more one policy cost than another in a simulation. It is `clear` if its interval lies above zero."""

    cheaper: str
    dearer: str
    difference: float
    interval: tuple[float, float]
    clear: bool


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    model: Model
    policies: Mapping[str, Performance]
    method: str
    warnings: tuple[str, ...]
    differences: tuple[Difference, ...] = ()
    """Under simulation, one for each pair. Their intervals hold together with a chance of 95%."""
    customers: int | None = None
    """The events simulated for each policy."""
    precision_met: bool | None = None


def meets_constraints(model: Model, measures: Mapping[str, float | None]) -> bool | None:
    """None if the model has no constraints."""
    means = [(measures[name], low, high) for name, (low, high) in model.checked.limits.items()]
    met = (x is not None and max(low - x, x - high) <= 1e-7 * (1 + abs(x)) for x, low, high in means)
    return all(met) if means else None
