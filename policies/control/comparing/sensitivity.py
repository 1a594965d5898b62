"""What a fixed policy loses when the model's numbers are off."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mdp.errors import InputError, suggest
from policies.control.comparing.comparison import OPTIMAL
from policies.control.settling.stability import UnstableError
from policies.control.settling.warm import warm_starts
from policies.control.solve import settled_run, solve
from policies.policy.policy import Policy, decider_for
from policies.policy.table import Table
from queues.language.model import Model
from queues.language.rules import Rule, Written, with_values
from queues.result import Result
from queues.units import parse_share


@dataclass(frozen=True)
class Deviation:
    """One parameter multiplied by `factor`. A cost is None where the queue is then unstable."""

    parameter: str
    factor: float
    cost: float | None
    optimal_cost: float | None
    gap: float | None


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity(Result):
    model: Model
    change: float
    deviations: tuple[Deviation, ...]


@warm_starts()
def sensitivity(
    model: Model,
    parameters: str | Sequence[str],
    policy: str | Policy | Written = OPTIMAL,
    *,
    change: float | str = 0.2,
    tolerance: float = 1e-6,
) -> Sensitivity:
    """Keep the policy while each parameter in turn is `change` lower and higher, and compare with solving again.

    A parameter may also be an event's name, which stands for its rate. The policy is the optimal one, the name of
    one of the model's policies, or any other.
    """
    if isinstance(parameters, Mapping):
        raise InputError(f"parameters takes names alone, like {list(parameters)}; set change, or use sweep for values")
    share, names = parse_share(change, "change"), [parameters] if isinstance(parameters, str) else list(parameters)
    known = [*model.parameters, *model.events]
    for name in names or [""]:
        if name not in known:
            raise InputError(f'parameters names "{name}", which is no parameter or event; {suggest(name, known)}')
    if isinstance(policy, str):
        if policy != OPTIMAL and policy not in model.policies:
            raise InputError(f'there is no policy "{policy}"; {suggest(policy, [OPTIMAL, *model.policies])}')
        policy = solve(model, tolerance=tolerance).policy if policy == OPTIMAL else model.policies[policy]
    decider = decider_for(model, policy, "policy")
    if isinstance(decider, Rule):
        # A rule that mentions the parameter must go on believing its old value.
        beliefs = {name: value for name, value in model.checked.parameters.items() if isinstance(value, float)}
        decider = Rule(model.checked, with_values(decider.written, beliefs))

    deviations = []
    for name in names:
        for factor in (1 - share, 1 + share):
            other = _scaled(model, name, factor)
            best = _cost(other, None, tolerance)
            cost = None if best is None else _cost(other, decider, tolerance)
            gap = None if cost is None or best is None else cost - best if model.constraints else max(cost - best, 0.0)
            deviations.append(Deviation(name, factor, cost, best, gap))
    return Sensitivity(model, share, tuple(deviations))


def _cost(model: Model, decider: Rule | Table | None, tolerance: float) -> float | None:
    try:
        return settled_run(model, decider, "auto", tolerance).run.cost
    except UnstableError:
        return None


def _scaled(model: Model, name: str, factor: float) -> Model:
    def times(value: Any) -> Any:
        if isinstance(value, str):
            return f"{factor!r} * ({value})"
        return (lambda state: factor * value(state)) if callable(value) else factor * value

    if name in model.parameters:
        return model.with_parameters({name: times(model.parameters[name])})
    events: Mapping[str, Any] = {**model.events, name: replace(model.events[name], rate=times(model.events[name].rate))}
    return replace(model, events=events)
