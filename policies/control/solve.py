"""The optimal policy of a model, and the exact performance of any other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mdp.errors import InputError
from mdp.solve import check_settings
from policies.control.settling.run import Run, run_finite
from policies.control.settling.truncation import Settled, Truncation, settle, trusted_levels
from policies.control.traffic import traffic
from policies.control.wording import explain_run
from policies.policy.lookup import distinct
from policies.policy.policy import Policy
from policies.policy.saved import Outline
from policies.policy.table import Table
from queues.frozen import FrozenMapping
from queues.language.model import Model
from queues.language.rules import Rule
from queues.result import Result
from queues.stations.loss import loss_warnings


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Result):
    """A policy and how it performs, from the model's starting state."""

    model: Model
    policy: Policy
    cost: float
    bounds: tuple[float, float] | None
    """Proved to hold the cost in the finite model. None over a horizon, which has `error_estimate`."""
    error_estimate: float | None
    states: int
    method: str
    measures: Mapping[str, float | None]
    shadow_prices: Mapping[str, float]
    """For each constraint, the cost saved by loosening it by one unit, at the margin."""
    event_rates: Mapping[str, float]
    blocked_rates: Mapping[str, float]
    truncation: Truncation
    stable: bool | None
    warnings: tuple[str, ...]
    _run: Run = field(compare=False)

    def distribution(self, time: float | None = None) -> dict[str, np.ndarray]:
        """The levels of each variable in every state and, under "probability", the chance of that state.

        That is in the long run or, given a `time`, that long after the start.
        """
        run = self._run
        if time is not None and not 0 <= time < np.inf:
            raise InputError(f"time = {time!r} must be zero or positive")
        if run.chain is None:
            raise InputError("a policy over a horizon has no single chain; solve without horizon")
        if time is None:
            chances = run.chain.occupancy() if self.model.checked.discount_rate else run.time.copy()
        else:
            chances = run.chain.transient(time)[0]
        return self._by_state("probability", chances)

    def relative_values(self) -> dict[str, np.ndarray]:
        """The levels of each variable in every state and, under "relative_value", the extra cost of starting there.

        They solve the Bellman equation to within the width of `bounds`. Under discounting, adding `cost` gives each
        state's value.
        """
        if self._run.values is None:
            checked = self.model.checked
            if checked.horizon or self._run.prices:
                key = "horizon" if checked.horizon else "constraints"
                raise InputError(f"a model has no relative values with its {key}; solve without {key}")
            raise InputError(
                "the average cost can differ between states here, so they have no relative values; "
                "set start within one of closed_classes(), or give a discount_rate"
            )
        return self._by_state("relative_value", self._run.values - self._run.values[self._run.compiled.process.start])

    def closed_classes(self) -> list[dict[str, np.ndarray]]:
        """The sets of states that the policy never leaves, each as the levels of its variables."""
        if self._run.chain is None:
            raise InputError("a policy over a horizon has no single chain; solve without horizon")
        return [self._levels(states) for states in self._run.chain.closed_classes()]

    def _by_state(self, name: str, values: np.ndarray) -> dict[str, np.ndarray]:
        levels = self._levels(slice(None))
        return {**levels, distinct([*levels, name])[-1]: values}

    def _levels(self, states: slice | np.ndarray) -> dict[str, np.ndarray]:
        levels = self._run.compiled.space.levels[:, states].astype(np.int64)
        return dict(zip(self.model.checked.variables, levels, strict=True))


def solve(model: Model, *, method: str = "auto", tolerance: float = 1e-6) -> Solution:
    """The policy with the least cost.

    `method` is "auto", "policy-iteration" (the same), "value-iteration" or "linear-program". The bounds on the cost
    are within `tolerance` of each other, relative to it; otherwise this raises `ConvergenceError`.
    """
    return analyse(model, None, method, tolerance)


def demand_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(f"a Model is needed, not {type(model).__name__}; see sojourn.Model")


def settled_run(model: Model, decider: Rule | Table | None, method: str, tolerance: float) -> Settled:
    """Solve the model or, given a `decider`, evaluate that."""
    demand_model(model)
    checked = model.checked
    check_settings(method, tolerance)
    if decider is None and checked.limits and method not in ("auto", "linear-program"):
        raise InputError(f'method = "{method}" cannot handle constraints; use "auto" or "linear-program"')
    if checked.horizon and method == "linear-program":
        raise InputError('method = "linear-program" cannot handle a horizon; use "auto"')
    if None in checked.tops:
        tolerance = min(tolerance, 1e-6)  # Settling cannot be seen through wider bounds.

    def run_at(tops: Sequence[int]) -> Run:
        return run_finite(checked, tops, decider, "auto" if decider else method, tolerance)

    return settle(checked, run_at)


def analyse(model: Model, decider: Rule | Table | None, method: str, tolerance: float) -> Solution:
    """A settled run, put in the user's terms."""
    settled = settled_run(model, decider, method, tolerance)
    run, trusted = settled.run, trusted_levels(settled.run)
    outline = Outline.of(model, explain_run(run, trusted))
    rates, blocked, vanishing = traffic(run)
    unsettled = [
        f'The measure "{name}" has no value: its long-run mean does not settle.'
        for name, value in settled.measures.items()
        if value is None
    ]
    return Solution(
        model=model,
        policy=Policy._of(model, decider or replace(run.table, trusted=trusted), outline),
        cost=run.cost + 0.0,
        bounds=run.bounds,
        error_estimate=run.error_estimate,
        states=len(run.compiled.space),
        method=run.method,
        measures=FrozenMapping(settled.measures),
        shadow_prices=FrozenMapping(run.prices),
        event_rates=FrozenMapping(rates),
        blocked_rates=FrozenMapping(blocked),
        truncation=settled.truncation,
        stable=settled.stable,
        warnings=(*run.notes, *vanishing, *unsettled, *loss_warnings(model.stations)),
        _run=run,
    )
