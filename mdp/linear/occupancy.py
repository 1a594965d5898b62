"""Where a chain spends its time, by multigrid."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mdp.linear import smoothing
from mdp.linear.generator import Generator
from mdp.linear.grouping import OnLattice, by_flow
from mdp.linear.multigrid import CoarseningError, Multigrid, precision_for

UNIFORM = 1e-4
"""The weights come from the start, but for this share, which keeps those of far-off states within range."""

GOAL, WEIGHINGS = 0.02, 4


def by_multigrid(
    chain: Generator,
    levels: Sequence[np.ndarray],
    within: np.ndarray,
    start: int,
    discount_rate: float,
    crossing: float,
    accuracy: float,
) -> np.ndarray | None:
    """The shares of time of the states `within`: a closed class or, if discounted, all that can be reached.

    `crossing` is roughly the time that it takes to cross them. None if no attempt converges.
    """
    fastest, forgetting = float(chain.rate.max()), max(discount_rate, 0.1 / crossing)
    shift, source = discount_rate or 1e-18 * fastest, within * (UNIFORM / np.count_nonzero(within))
    source[start] += 1.0
    if levels:
        with suppress(CoarseningError):
            rough = chain.compact(precision_for(fastest, 10 * forgetting))
            solver = Multigrid(rough, OnLattice(levels), forgetting, source)
            if (shares := _refined(chain, solver, start, shift, forgetting, accuracy)) is not None:
                return shares
    states, shares, weight = np.flatnonzero(within), np.zeros(chain.size), None
    chain, start = chain.among(states), int(np.searchsorted(states, start))
    with suppress(CoarseningError):
        for _ in range(4):
            weight = Multigrid(chain, by_flow, forgetting, None, weight).update(shift, forgetting).weight
            solver = Multigrid(chain, by_flow, forgetting, None, weight)
            if (found := _refined(chain, solver, start, shift, forgetting, accuracy)) is not None:
                shares[states] = found
                return shares
            forgetting = max(discount_rate, forgetting / 30)
    return None


def _refined(
    chain: Generator, solver: Multigrid, start: int, shift: float, forgetting: float, accuracy: float
) -> np.ndarray | None:
    """Correct the solver's weights until they balance, with residuals in double precision."""
    for _ in range(WEIGHINGS):
        solver.update(shift, forgetting)
    shares, residual, poor = chain.vector()[: chain.size], chain.vector(), 0
    shares[:] = solver.weight[: chain.size]
    for _ in range(80):
        shares /= shares.sum()
        residual.fill(0.0)
        residual[start] = shift
        smoothing.subtract_transposed(0, len(chain.row), chain, shift, shares, residual)
        if (scale := float(np.abs(residual).sum())) <= 1e-17 * chain.rate.max():
            break
        x, _, left = solver.solve(residual, scale, GOAL, transposed=True)
        correction = np.multiply(x[: chain.size], scale, out=residual[: chain.size], dtype=float)
        shares += correction
        # Any multiple of the answer solves the equations, so a large correction can also carry it through zero.
        if lost := not shares.sum() > 0.1:
            np.abs(shares, out=shares)
        if (poor := poor + (lost or left > 0.7)) > 4 or not shares.sum() > 0:
            return None
        if left < 0.3 and scale * np.abs(x).sum() * max(left, 0.03) < accuracy:
            break
    else:
        return None
    return np.maximum(shares, 0.0) / np.maximum(shares, 0.0).sum()
