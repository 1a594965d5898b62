"""Exact searches that pick one of `places[i]` for each station i, at the least sum of the matching `costs[i]`."""

from collections.abc import Sequence

import numpy as np

from mdp import monitor
from mdp.errors import ConvergenceError

_SECONDS = 120


def dynamic_program(places: Sequence[np.ndarray], costs: Sequence[np.ndarray], total: int) -> np.ndarray:
    """The picks add up to `total`: best_i(n) = min over k of cost_i(k) + best_(i-1)(n - k). Places are ascending."""
    spare = total - sum(int(each[0]) for each in places)
    best, picks = np.zeros(1), []
    for done, (options, option_costs) in enumerate(zip(places, costs, strict=True)):
        monitor.report("comparing splits", done / len(places))
        steps = options - options[0]
        size = min(len(best) + int(steps[-1]), spare + 1)
        after, pick = np.full(size, np.inf), np.zeros(size, np.int32)
        for step, cost in zip(steps[steps < size].tolist(), option_costs, strict=False):
            sums = best[: size - step] + cost
            window = slice(step, step + len(sums))
            better = sums < after[window]
            after[window][better], pick[window][better] = sums[better], step
        best = after
        picks.append(pick)
    split = np.array([each[0] for each in places])
    for station in reversed(range(len(places))):
        step = int(picks[station][spare])
        split[station] += step
        spare -= step
    return split


def integer_program(
    places: Sequence[np.ndarray],
    costs: Sequence[np.ndarray],
    prices: np.ndarray,
    budget: float,
    total: int | None = None,
) -> np.ndarray:
    """The picks' price is at most `budget`, and they add up to `total` if given. Costs should be of order 1."""
    with monitor.phase("start"):
        import cvxpy as cp
        from scipy import sparse

    monitor.report("solving the integer program")
    least = np.array([each[0] for each in places])
    owners = np.repeat(np.arange(len(places)), [len(each) for each in places])
    steps = np.concatenate(places) - least[owners]
    chosen = cp.Variable(len(steps), boolean=True)
    one_each = sparse.csr_array((np.ones(len(steps)), (owners, np.arange(len(steps)))))
    unit = prices.max()
    limits = [one_each @ chosen == 1, (steps * prices[owners] / unit) @ chosen <= (budget - prices @ least) / unit]
    if total is not None:
        limits.append(steps @ chosen == total - least.sum())
    problem = cp.Problem(cp.Minimize(1e3 * np.concatenate(costs) @ chosen), limits)
    try:
        problem.solve(cp.HIGHS, mip_rel_gap=0, mip_abs_gap=0, mip_feasibility_tolerance=1e-9, time_limit=_SECONDS)
    except cp.SolverError as error:
        raise ConvergenceError(f"the integer program failed: {error}") from None
    if problem.status != cp.OPTIMAL or chosen.value is None:
        raise ConvergenceError(f"the integer program proved no optimum ({problem.status}); round the prices")
    return least + steps[chosen.value > 0.5]
