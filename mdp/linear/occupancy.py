"""Where a chain spends its time."""

import numpy as np

from mdp.errors import ConvergenceError
from mdp.linear.banded import Banded, elimination_is_possible, elimination_is_quick
from mdp.linear.generator import Generator
from mdp.linear.multigrid import CoarseningError, Multigrid

ACCURACY = 1e-9
"""Of an iterative solve: the sum of the errors in all states' shares."""


def occupancy(chain: Generator, start: int, discount_rate: float, crossing: float) -> np.ndarray:
    """The row p with p (alpha - Q) = alpha e(start), or its limit for alpha = 0.

    Where the chain is too wide for elimination, it must have one closed class or be discounted. `crossing` is
    roughly the time that it takes to cross its state space.
    """
    down, up = chain.bandwidth()
    initial = np.zeros(chain.size)
    initial[start] = 1.0
    if not elimination_is_quick(chain.size, down, up):
        if (shares := _by_multigrid(chain, initial, discount_rate, crossing)) is not None:
            return shares
        if not elimination_is_possible(chain.size, down, up):
            raise ConvergenceError("the distribution over the states did not converge; try a smaller model")
    # Elimination subtracts nothing, so a vanishing discount gives the limit to full relative accuracy.
    return Banded(chain, discount_rate or 1e-200 * chain.rate.max(initial=1e-50)).occupancy(initial)


def _by_multigrid(chain: Generator, initial: np.ndarray, discount_rate: float, crossing: float) -> np.ndarray | None:
    shift, forgetting = discount_rate or 1e-18 * chain.rate.max(), max(discount_rate, 1 / crossing)
    weight = shares = None
    for _ in range(4):
        try:
            weight = Multigrid(chain, shift, forgetting, weight).weight
            solver = Multigrid(chain, shift, forgetting, weight)
        except CoarseningError:
            return None
        solver.transpose()
        shares, poor = _tidy(weight if shares is None else shares), 0
        for _ in range(60):
            residual = shift * initial - solver.apply(shares)
            if np.abs(residual).sum() <= 2e-15 * np.abs(shares * solver.levels[0].diagonal).sum():
                return _tidy(shares)
            correction = solver.solve(residual, 5, 0.01)
            # Any multiple of the answer solves the equations, so a correction can also head for zero.
            if (poor := poor + (correction.left > 0.7)) > 3 or not 1 + correction.x.sum() > 1e-3:
                break
            shares += correction.x
            shares /= shares.sum()
            if correction.left < 0.3 and np.abs(correction.x).sum() * max(correction.left, 0.05) < ACCURACY:
                return _tidy(shares)
        forgetting = max(discount_rate, forgetting / 30)
    return None


def _tidy(shares: np.ndarray) -> np.ndarray:
    shares = np.maximum(shares, 0.0)
    return shares / shares.sum()
