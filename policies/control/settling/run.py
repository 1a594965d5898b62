"""Solves one finite version of a model, or evaluates one policy on it, and finds where it spends its time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mdp.chain import Chain
from mdp.errors import InputError
from mdp.solve import solve
from mdp.solvers.constrained import Limit, solve_constrained
from mdp.solvers.horizon import solve_horizon, time_spent
from policies.control.settling import warm
from policies.policy.table import Table
from queues.compiler.build import Compiled, compile_model
from queues.language.batch import Batch, Decider
from queues.language.checked import Checked, Term

MAX_JUMPS = 1e12
"""Over a horizon. With many more, rounding makes the steps of the integration singular."""


@dataclass(eq=False)
class Run:
    compiled: Compiled
    cost: float
    method: str
    table: Table
    time: np.ndarray
    """The share of time in each state, weighted as the cost is: in the long run, discounted, or over the horizon."""
    chain: Chain | None = None
    bounds: tuple[float, float] | None = None
    error_estimate: float | None = None
    values: np.ndarray | None = None
    """Relative values, where they alone rank the options."""
    prices: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    usage: list[np.ndarray] | None = None
    """Over a horizon: for each decision, the share of each state's time under each label."""

    @cached_property
    def measured_time(self) -> np.ndarray:
        """What measures are averaged over: the long run, but the horizon if any, and what constraints limit."""
        model = self.compiled.model
        if model.measures and model.discount_rate and self.chain and not model.limits:
            return self.chain.occupancy()
        return self.time

    @cached_property
    def measures(self) -> dict[str, float]:
        terms, time = self.compiled.model.measures, self.measured_time
        return {name: float(np.sum(time * _values(self.compiled, term))) for name, term in terms.items()}

    def shares(self, states: np.ndarray, batch: Batch, decision: int) -> np.ndarray:
        """The chance of each label in these states, on average over time."""
        if self.compiled.policy is not None:
            return self.compiled.policy.shares(batch, decision)
        if self.usage is not None:
            return self.usage[decision][:, states]
        return self.table.listed_shares(states, decision, len(batch.model.decisions[decision].labels))


def run_finite(model: Checked, tops: Sequence[int], policy: Decider | None, method: str, tolerance: float) -> Run:
    """The optimum under these tops or, given a `policy`, its performance."""
    compiled = compile_model(model, tops, policy)
    if model.horizon:
        return _over_horizon(compiled, model.horizon)
    if model.limits and policy is None:
        return _constrained(compiled, tolerance)
    process = compiled.process
    best = solve(process, model.discount_rate, tolerance, method, warm.guess(compiled))
    chain = Chain.of(process, best.choice, best.relative_values)
    # Measures and truncations need more digits of the distribution than the rates of events do.
    accuracy = 1e-9 if model.measures or None in model.tops else max(tolerance, 1e-9)
    table, time = Table(compiled.space, best.choice[None]), chain.occupancy(model.discount_rate, accuracy)
    values = best.relative_values if best.gain_bounds is None else None
    if values is not None:
        warm.remember(compiled, values)
    return Run(compiled, best.cost, best.method, table, time, chain, best.bounds, values=values, notes=best.notes)


def _constrained(compiled: Compiled, tolerance: float) -> Run:
    model = compiled.model
    limits = [
        Limit(name, _values(compiled, model.measures[name]), sign, value)
        for name, sides in model.limits.items()
        for sign, value in zip((-1, 1), sides, strict=True)
        if math.isfinite(value)
    ]
    best = solve_constrained(compiled.process, limits, model.discount_rate, tolerance)
    prices = dict.fromkeys(model.limits, 0.0)
    for limit, price in zip(limits, best.prices, strict=True):
        prices[limit.name] += limit.sign * float(price)
    table = Table(compiled.space, best.choices, best.mix if len(best.mix) > 1 else None)
    prices = {name: abs(price) for name, price in prices.items()}
    return Run(compiled, best.cost, "linear-program", table, best.occupancy, best.chain, best.bounds, prices=prices)


def _over_horizon(compiled: Compiled, horizon: float) -> Run:
    model, process = compiled.model, compiled.process
    if horizon * process.fastest > MAX_JUMPS:
        raise InputError(
            f"horizon = {horizon:g} is over {MAX_JUMPS:.0e} times the shortest mean time between events; "
            "shorten it, or leave it out for the long-run average"
        )
    best = solve_horizon(process, horizon, model.discount_rate)
    decisions = model.decisions if compiled.policy is None else ()
    total, usage = np.zeros(len(process)), [np.zeros((len(each.labels), len(process))) for each in decisions]
    for choice, time in time_spent(process, best.schedule, horizon, model.discount_rate):
        total += time
        for index, used in enumerate(usage):
            used += time * (choice[:, index] == np.arange(len(used))[:, None])
    usage = [used / np.maximum(total, 1e-300) for used in usage]
    table = Table(compiled.space, best.schedule.at(horizon)[None], schedule=best.schedule)
    return Run(compiled, best.cost, "integration", table, total / total.sum(), error_estimate=best.error, usage=usage)


def _values(compiled: Compiled, term: Term) -> np.ndarray:
    values = np.empty(len(compiled.space))
    for part, batch in compiled.batches():
        values[part] = batch.value(term)
    return values
