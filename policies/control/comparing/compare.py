"""Rules beside the optimum."""

from collections.abc import Mapping

from mdp.errors import InputError, suggest
from mdp.solve import METHODS
from policies.control.comparing.comparison import OPTIMAL, Comparison, Performance
from policies.control.comparing.simulated import compare_by_simulation
from policies.control.settling.stability import UnstableError
from policies.control.solve import analyse, demand_model
from policies.policy.policy import Policy, decider_for
from policies.policy.saved import Outline
from policies.policy.table import Table
from queues.compiler.reach import TooManyStatesError
from queues.frozen import FrozenMapping
from queues.language.model import Model
from queues.language.rules import Rule, Written
from queues.simulation import Simulation


def compare(
    model: Model,
    policies: Mapping[str, Policy | Written] | None = None,
    *,
    method: str = "auto",
    tolerance: float = 1e-6,
    simulation: Simulation | None = None,
) -> Comparison:
    """Evaluate each policy, by default the model's own, beside the best one, which is called "optimal".

    They are evaluated exactly, unless `method` is "simulation". That lists no states, and leaves out the optimum
    where the model is too large to solve.
    """
    demand_model(model)
    policies = model.policies if policies is None else policies
    if not isinstance(policies, Mapping):
        raise InputError('policies must map names to rules, like {"always": {"arrival": "admit"}}')
    if OPTIMAL in policies:
        raise InputError(f"policies.{OPTIMAL} uses a name that is reserved for the best policy; rename it")
    if method not in (methods := (*METHODS, "simulation")):
        raise InputError(f'method = "{method}" is unknown; {suggest(method, methods)}')
    if not isinstance(simulation, Simulation | None):
        raise InputError(f"simulation = {simulation!r} must be sojourn.Simulation(...)")
    deciders = {name: decider_for(model, policy, f"policies.{name}") for name, policy in policies.items()}
    if method == "simulation":
        return compare_by_simulation(model, deciders, simulation or Simulation(), tolerance)
    try:
        return _exactly(model, deciders, method, tolerance)
    except TooManyStatesError as error:
        raise TooManyStatesError(f'{error}; or compare the rules with method = "simulation"') from None


def _exactly(model: Model, deciders: Mapping[str, Rule | Table], method: str, tolerance: float) -> Comparison:
    best = analyse(model, None, method, tolerance)
    for _, batch in best._run.compiled.batches():
        for decider in deciders.values():
            for index in range(len(model.checked.decisions) if isinstance(decider, Rule) else 0):
                decider.shares(batch, index)  # Refuses a rule with a hole, even one that it would never fall into.

    lines, warnings = {OPTIMAL: Performance.exact(best, best)}, list(best.warnings)
    for name, decider in deciders.items():
        try:
            solution = analyse(model, decider, method, tolerance)
        except UnstableError as error:
            policy = Policy._of(model, decider, Outline.of(model))
            lines[name] = Performance(policy, None, None, False, FrozenMapping(dict.fromkeys(model.measures)))
            warnings.append(f"{name}: {error}.")
        else:
            lines[name] = Performance.exact(solution, best)
            warnings += [f"{name}: {warning}" for warning in solution.warnings if warning not in best.warnings]
    return Comparison(model, FrozenMapping(lines), best.method, tuple(warnings))
