"""Direct solves with shift - Q for chains whose moves stay near the diagonal.

The elimination is that of Grassmann, Taksar and Heyman: each pivot is a sum of rates and never a difference, so
it keeps its relative accuracy however small the shift is and however far apart the rates are.
"""

import numpy as np

from mdp.kernels.jit import loose_kernel
from mdp.linear.generator import Generator, stripes


def elimination_is_quick(size: int, down: int, up: int, factorings: int = 1) -> bool:
    """Whether so many eliminations beat multigrid, for a chain whose longest steps are `down` and `up`."""
    work = factorings * size * (down + 4) * (up + 4)
    return work <= 3e7 or (work <= 15_000 * size and size * (down + up) <= max(3e7, 8 * size))


def elimination_is_possible(size: int, down: int, up: int) -> bool:
    """Whether it takes at most some seconds and two gigabytes."""
    return size * down * up <= 4e10 and size * (down + up) <= 2.5e8


class Banded:
    """The factors of shift - Q, for a positive shift."""

    def __init__(self, chain: Generator, shift: float) -> None:
        self.down, up = chain.bandwidth()
        self.band = np.zeros((chain.size, self.down + up + 1))
        _factor(chain, self.band, self.down, np.full(chain.size, shift))

    def solve(self, right: np.ndarray) -> np.ndarray:
        """The column x with (shift - Q) x = right."""
        x = right.astype(float)
        _solve(self.band, self.down, x)
        return x

    def solve_transposed(self, left: np.ndarray) -> np.ndarray:
        """The row x with x (shift - Q) = left."""
        x = left.astype(float)
        _solve_transposed(self.band, self.down, x)
        return x

    def occupancy(self, start: np.ndarray) -> np.ndarray:
        """The share of time, discounted at the shift, spent in each state from this starting distribution."""
        time = self.solve_transposed(start)
        return time / time.sum()


@loose_kernel
def _factor(chain: Generator, band: np.ndarray, down: int, leak: np.ndarray) -> None:
    """Remove the states in order, rerouting the flow through each. Column `down` gets the pivots' reciprocals."""
    width, size, row, first, step, rate = chain
    up = band.shape[1] - down - 1
    for state in range(size):
        for stripe in stripes(row, first, state // len(width)):
            band[state, down + step[stripe]] += rate[stripe * len(width) + state % len(width)]
    for state in range(size):
        pivot = leak[state]
        for ahead in range(up):
            pivot += band[state, np.uint64(down + 1 + ahead)]
        band[state, down] = 1 / pivot
        for below in range(1, min(down, size - 1 - state) + 1):
            later = np.uint64(state + below)
            share = band[later, down - below] / pivot
            if share > 0:
                band[later, down - below] = share
                leak[later] += share * leak[state]
                into, out_of = band[later, down - below + 1 :], band[state, down + 1 :]
                for ahead in range(up):
                    into[ahead] += share * out_of[ahead]


@loose_kernel
def _solve(band: np.ndarray, down: int, x: np.ndarray) -> None:
    size, up = len(band), band.shape[1] - down - 1
    for state in range(size):
        total = x[state]
        for column in range(max(0, down - state), down):
            total += band[state, np.uint64(column)] * x[np.uint64(state - down + column)]
        x[state] = total
    for state in range(size - 1, -1, -1):
        total = x[state]
        for ahead in range(1, min(up, size - 1 - state) + 1):
            total += band[state, np.uint64(down + ahead)] * x[np.uint64(state + ahead)]
        x[state] = total * band[state, down]


@loose_kernel
def _solve_transposed(band: np.ndarray, down: int, x: np.ndarray) -> None:
    """Shares below the smallest normal float are dropped: arithmetic on them is a hundred times slower."""
    size, up = len(band), band.shape[1] - down - 1
    for state in range(size):
        x[state] = here = x[state] * band[state, down] if abs(x[state]) > 1e-290 else 0.0
        for ahead in range(1, min(up, size - 1 - state) + 1):
            x[np.uint64(state + ahead)] += band[state, np.uint64(down + ahead)] * here
    for state in range(size - 1, -1, -1):
        x[state] = here = x[state] if abs(x[state]) > 1e-290 else 0.0
        for column in range(max(0, down - state), down):
            x[np.uint64(state - down + column)] += band[state, np.uint64(column)] * here
