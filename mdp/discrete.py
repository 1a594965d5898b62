"""Discrete-time decision processes, from the arrays that other solvers take.

With discount factor b, V = min (c + b P V) is the continuous-time problem with the rates b P and the discount
rate 1 - b, so the same solvers and bounds serve.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from mdp.bellman.iterate import Iterate
from mdp.errors import InputError
from mdp.process import Options, Process
from mdp.solve import check_settings, solve


@dataclass(frozen=True, eq=False)
class DiscreteSolution:
    values: np.ndarray
    """From each state: the total, or without discount and horizon the average a step."""
    policy: np.ndarray
    """The action in each state; with a horizon, `policy[step, state]`."""
    bounds: tuple[np.ndarray, np.ndarray] | None
    """Proved to hold the optimal values. None with a horizon, where backward induction is exact."""
    method: str


def solve_discrete(
    transitions: Any,
    rewards: Any,
    *,
    discount: float | None = None,
    horizon: int | None = None,
    maximise: bool = True,
    by: str = "action",
    states: Any = None,
    actions: Any = None,
    method: str = "auto",
    tolerance: float = 1e-6,
) -> DiscreteSolution:
    """Solve a discrete-time process. With neither `discount` (a factor) nor `horizon`, for the average reward.

    `transitions` is `P[action][state, next]`, dense or sparse, as in pymdptoolbox; or with `by="state"`,
    `P[state, action, next]`, as in QuantEcon. `rewards` is `R[state, action]`, `R[state]` or shaped like P, and
    an infinitely bad one forbids its action. Given `states` and `actions`, both have one row a state-action pair.
    With `maximise=False` the rewards are costs.
    """
    check_settings(method, tolerance)
    if discount is not None and not 0 <= discount <= 1:
        raise InputError(f"discount = {discount!r} must be a factor from 0 to 1, like 0.99")
    if horizon is not None and (not isinstance(horizon, int | np.integer) or horizon < 1):
        raise InputError(f"horizon = {horizon!r} must be a whole number of steps, at least 1")
    if discount == 1 and horizon is None:
        raise InputError("discount = 1 gives an infinite total; leave it out for the average, or add a horizon")
    sign, factor = -1.0 if maximise else 1.0, 1.0 if discount is None else float(discount)
    try:
        if states is None and actions is None:
            states, actions, chances, rewards = _pairs(transitions, rewards, by)
        else:
            chances = sparse.csr_array(transitions, dtype=np.float64, copy=True)
        costs = sign * np.array(rewards, dtype=np.float64)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"transitions and rewards must be rectangular arrays of numbers ({error})") from None
    process = Process.from_options(_options(np.asarray(states), np.asarray(actions), chances, costs, factor))

    if horizon is not None:
        iterate, policy = Iterate(process, 1 - factor), np.empty((horizon, len(process)), dtype=np.int32)
        for step in reversed(range(horizon)):
            iterate.sweep()
            iterate.values[:] += iterate.residual
            policy[step] = iterate.choice[:, 0]
        return DiscreteSolution(sign * iterate.values + 0.0, policy, None, "backward-induction")
    # The solver's tolerance is relative to the first state's value, and others may be much nearer zero.
    solution = solve(process, 1 - factor, max(tolerance / 1000, min(tolerance, 1e-11)), method)
    bounds = solution.gain_bounds
    if bounds is None:
        offset = solution.relative_values * (factor < 1)
        bounds = np.array(solution.bounds)[:, None] + offset
        bounds += np.array([[-2], [2]]) * np.finfo(float).eps * (np.abs(bounds) + np.abs(offset))
    low, high = np.sort(sign * bounds + 0.0, axis=0)
    return DiscreteSolution((low + high) / 2, solution.choice[:, 0], (low, high), solution.method)


def _pairs(transitions: Any, rewards: Any, by: str) -> tuple[np.ndarray, np.ndarray, sparse.csr_array, np.ndarray]:
    """Arrays by action or by state, as one row a state-action pair."""
    if by not in ("action", "state"):
        raise InputError(f'by = "{by}" must be "action" (P[action][state, next]) or "state" (P[state, action, next])')
    chances = _stacked(transitions)
    size, count = chances.shape[1], chances.shape[0] // max(chances.shape[1], 1)
    if not chances.shape[0] or count * size != chances.shape[0] or len(transitions) != (size, count)[by == "action"]:
        other = "state" if by == "action" else "action"
        raise InputError(
            f'transitions is not one matrix for each {by}; if it has one for each {other}, pass by="{other}"'
        )
    outer, inner = np.divmod(np.arange(count * size), size if by == "action" else count)
    states, actions = (inner, outer) if by == "action" else (outer, inner)
    if sparse.issparse(rewards):
        rewards = rewards.toarray()
    if sparse.issparse(rewards[0]) or np.ndim(rewards) == 3:
        return states, actions, chances, chances.multiply(_stacked(rewards)).sum(axis=1)
    table = np.asarray(rewards, dtype=np.float64)
    if table.shape not in ((size,), (size, count)):
        raise InputError(f"rewards has the shape {table.shape}; give R[state, action], of shape {(size, count)}")
    return states, actions, chances, table[states] if table.ndim == 1 else table[states, actions]


def _stacked(matrices: Any) -> sparse.csr_array:
    blocks = [
        sparse.csr_array(each if sparse.issparse(each) else np.array(each), dtype=np.float64) for each in matrices
    ]
    return sparse.vstack(blocks, format="csr")


def _options(
    states: np.ndarray, actions: np.ndarray, chances: sparse.csr_array, costs: np.ndarray, factor: float
) -> Options:
    count, size = chances.shape
    for name, numbers, top in (("states", states, size - 1), ("actions", actions, 2**31 - 1)):
        if numbers.shape != (count,) or numbers.dtype.kind not in "iu" or not ((numbers >= 0) & (numbers <= top)).all():
            raise InputError(f"{name} must hold one whole number from 0 to {top} for each of the {count} rows")
    if costs.shape != (count,):
        raise InputError(f"rewards must hold one number for each of the {count} rows")

    def refuse(rows: np.ndarray, problem: str) -> None:
        if len(rows):
            raise InputError(f"row {rows[0]} (state {states[rows[0]]}, action {actions[rows[0]]}) {problem}")

    order = np.lexsort((actions, states))
    repeated = (np.diff(states[order]) == 0) & (np.diff(actions[order]) == 0)
    refuse(order[1:][repeated], "repeats a state-action pair; keep one of them")
    refuse(np.flatnonzero(~(costs > -np.inf)), "has a reward that is undefined or infinitely good; make it finite")
    allowed, sums = costs < np.inf, chances.sum(axis=1)
    negative = np.flatnonzero(allowed & ((chances < 0).sum(axis=1) > 0))
    refuse(negative, "has a negative probability; correct it")
    if len(wrong := np.flatnonzero(allowed & ~(np.abs(sums - 1) <= 1e-7))):
        refuse(wrong, f"has probabilities that sum to {sums[wrong[0]]:.10g}; they must sum to 1")
    order = order[allowed[order]]
    if len(stuck := np.setdiff1d(np.arange(size), states[order])):
        raise InputError(f"state {stuck[0]} has no action; give it one, if only to stay where it is")
    kept = states[order].astype(np.int64)
    return Options(kept, np.zeros_like(kept), actions[order], costs[order], factor * chances[order])
