"""Rules compared by simulation, with an interval on every difference."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from mdp.errors import ConvergenceError, InputError
from policies.control.comparing.comparison import OPTIMAL, Comparison, Difference, Performance
from policies.control.solve import Solution, analyse
from policies.policy.policy import Policy
from policies.policy.saved import Outline
from policies.policy.table import Table
from queues.compiler.reach import TooManyStatesError, at_most
from queues.frozen import FrozenMapping
from queues.language.model import Model
from queues.language.rules import Rule
from queues.simulation import Simulation
from queues.simulation.control.simulate import Simulated, simulate
from queues.simulation.experiment import Estimate, interval
from queues.stations.loss import loss_warnings

SOLVABLE_STATES = 1_000_000
"""Beyond this the optimum is left out: whoever asks for simulation does not want to wait for it."""


def compare_by_simulation(
    model: Model, deciders: Mapping[str, Rule | Table], settings: Simulation, tolerance: float
) -> Comparison:
    if not deciders:
        raise InputError('method = "simulation" needs a rule to simulate; add one to policies')
    best, warnings = _optimum(model, tolerance)
    found = simulate(model.checked, deciders, settings)
    if model.measures and model.discount_rate and not model.horizon and not model.constraints:
        long_run = simulate(replace(model, discount_rate=None).checked, deciders, settings)
        found = {k: replace(v, measures={} if long_run[k].grows else long_run[k].measures) for k, v in found.items()}
    sound = {name: each for name, each in found.items() if not each.grows}
    least = best.cost if best else min((each.cost.mean for each in sound.values()), default=0.0)

    lines = {OPTIMAL: Performance.exact(best, best)} if best else {}
    for name, each in found.items():
        lines[name] = _line(model, Policy._of(model, deciders[name], Outline.of(model)), each, least)
        warnings += [f"{name}: {doubt}" for doubt in [_doubt(each, settings)] if doubt]
    warnings += [warning for warning in loss_warnings(model.stations) if warning not in warnings]
    costs = {name: (each.cost, each.samples) for name, each in sound.items()}
    if best:
        costs[OPTIMAL] = Estimate(best.cost, 0.0), np.zeros(1)
    return Comparison(
        model,
        FrozenMapping(lines),
        "simulation",
        tuple(warnings),
        differences=_differences(costs),
        customers=max(each.events for each in found.values()),
        precision_met=bool(sound) and all(each.precise for each in sound.values()),
    )


def _optimum(model: Model, tolerance: float) -> tuple[Solution | None, list[str]]:
    try:
        with at_most(SOLVABLE_STATES):
            best = analyse(model, None, "auto", tolerance)
    except TooManyStatesError:
        return None, []
    except ConvergenceError as error:
        return None, [f"The optimum is left out: {error}."]
    return best, list(best.warnings)


def _line(model: Model, policy: Policy, found: Simulated, least: float) -> Performance:
    unknown = dict.fromkeys(model.measures)
    if found.grows:
        return Performance(policy, None, None, False, FrozenMapping(unknown))
    intervals = {name: _ends(each) for name, each in found.measures.items()}
    limits = [(*intervals[name], low, high) for name, (low, high) in model.checked.limits.items()]
    broken = any(above < low or below > high for below, above, low, high in limits)
    met = bool(limits) and all(low <= below and above <= high for below, above, low, high in limits)
    gap = found.cost.mean - least
    return Performance(
        policy,
        found.cost.mean,
        gap if broken else max(gap, 0.0),
        None if found.drifts or model.horizon or model.discount_rate else True,
        FrozenMapping(unknown | {name: each.mean for name, each in found.measures.items()}),
        feasible=False if broken else met or None,
        cost_interval=_ends(found.cost),
        measure_intervals=FrozenMapping(intervals),
    )


def _doubt(found: Simulated, settings: Simulation) -> str | None:
    if found.grows:
        return f"the policy is not stable: {found.grows} grew steadily for all of {found.events:,} events."
    if found.drifts:
        return f"the system was still drifting after {found.events:,} events, so its interval cannot be trusted."
    if not found.cost.mean:
        return "no cost was ever seen; its upper limit assumes a cost rate of at most 1 in the states not reached."
    if not found.precise:
        return (
            f"the run ended at its cap, after {found.events:,} events, before the cost was known to "
            f"{100 * settings.goal:g}%; raise simulation.customers."
        )
    return None


def _differences(costs: Mapping[str, tuple[Estimate, np.ndarray]]) -> tuple[Difference, ...]:
    """Bonferroni's correction makes all the intervals hold together with a chance of 95%."""
    pairs, differences = list(combinations(sorted(costs, key=lambda name: costs[name][0].mean), 2)), []
    for cheaper, dearer in pairs:
        (low, low_samples), (high, high_samples) = costs[cheaper], costs[dearer]
        found = interval(high.mean - low.mean, high_samples - low_samples, 0.05 / len(pairs))
        ends = found.mean - found.error, found.mean + found.error
        differences.append(Difference(cheaper, dearer, found.mean, ends, ends[0] > 1e-12 * abs(high.mean)))
    return tuple(differences)


def _ends(estimate: Estimate) -> tuple[float, float]:
    """Something never seen has an upper limit alone."""
    return estimate.mean - estimate.error * bool(estimate.mean), estimate.mean + estimate.error
