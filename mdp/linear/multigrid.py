"""Solves (shift - Q) x + gain = r, and its transpose, in time nearly proportional to the number of states.

It is an aggregation multigrid: Gauss-Seidel removes local error, a merged chain the rest, and two Krylov steps
on each level make up for the crudeness of merging (Notay's K-cycle).

States count by their weight: the time spent in them, from a uniform start, within about one crossing of the state
space. With equal weights, merging an empty queue with a busy one would change how much of its time a server works,
and the merged chain of a stable network could be unstable.
"""

from dataclasses import dataclass, replace

import numpy as np

from mdp.jit import in_parallel
from mdp.linear import smoothing
from mdp.linear.banded import Banded
from mdp.linear.coarsening import coarse_chain, group_states
from mdp.linear.generator import Generator
from mdp.linear.krylov import Correction, mean, minimise_residual

SWEEPS = 3
"""Gauss-Seidel sweeps before the coarse correction, and again after it."""

_ONES = np.empty(0)


@dataclass
class _Level:
    chain: Generator
    diagonal: np.ndarray
    damping: np.ndarray
    weight: np.ndarray
    """Of each state in the residual's norm."""
    group: np.ndarray
    share: np.ndarray
    """Of each state in its group's weight."""
    groups: int


class Multigrid:
    """`forgetting` is the discount rate that defines the weights, and `weight` a guess at them.

    `groups`, from a solver for a similar chain, saves choosing them again.
    """

    def __init__(
        self,
        chain: Generator,
        shift: float,
        forgetting: float,
        weight: np.ndarray | None = None,
        groups: list[np.ndarray] | None = None,
    ) -> None:
        self.shift, self.transposed = shift, False
        self.levels: list[_Level] = []
        source, affordable = np.full(chain.size, forgetting), 20 * chain.size + 100_000
        weight = np.ones(chain.size) if weight is None else weight
        passed = []
        while len(self.levels) < len(groups) if groups else not self.levels or _work(chain) > affordable:
            leaving, inflow = chain.outflow(), np.empty(chain.size)
            smoothing.balance(chain, leaving + forgetting, source, weight, inflow, 2)
            group = groups[len(self.levels)] if groups else group_states(chain, weight)
            coarse, total = coarse_chain(chain, weight, group)
            if len(total) > 0.9 * chain.size:
                raise CoarseningError
            # A state that is hardly ever left would otherwise be pushed far off by one Gauss-Seidel step.
            damping = 1 / np.maximum(leaving + shift, 0.5 * (leaving + forgetting + inflow / weight))
            share = weight / total[group]
            self.levels.append(_Level(chain, leaving + shift, damping, weight / weight.sum(), group, share, len(total)))
            passed.append(source)
            chain, weight, source = coarse, total, np.bincount(group, source)
        self._coarsest, self._start = chain, weight
        self._factor()
        weight = Banded(chain, forgetting).solve_transposed(source)
        for level, source in zip(self.levels[::-1], passed[::-1], strict=True):
            weight = level.share * weight[level.group]
            leaving = level.diagonal + (forgetting - shift)
            smoothing.balance(level.chain, leaving, source, weight, np.empty(len(weight)), 2)
        self.weight = weight
        """A better guess at the weights, for the next solver."""

    @property
    def groups(self) -> list[np.ndarray]:
        return [level.group for level in self.levels]

    def update(self, chain: Generator | None, shift: float) -> None:
        """Serve another shift, and a chain that differs in a few states, with the same coarse chains."""
        for level in self.levels:
            level.diagonal += shift - self.shift
        if chain is not None:
            top = self.levels[0]
            top.chain, top.diagonal = chain, chain.outflow() + shift
            np.minimum(top.damping, 1 / top.diagonal, out=top.damping)
        self.shift = shift
        self._factor()

    def transpose(self) -> None:
        """From now on solve x (shift - Q) = r, for r that sums to zero, with x that sums to zero."""
        self.transposed = True
        self.levels = [replace(each, chain=each.chain.transposed(), weight=1 / each.weight) for each in self.levels]

    def solve(self, right: np.ndarray, steps: int, goal: float, depth: int = 0) -> Correction:
        """Shrink the residual by `goal`, in at most `steps` cycles. `right` is overwritten by the residual."""
        if depth == len(self.levels):
            return self._solve_coarsest(right)
        weight = self.levels[depth].weight
        return minimise_residual(lambda r: self._cycle(depth, r), right, weight, steps, goal, not self.transposed)

    def apply(self, x: np.ndarray, gain: float = 0.0, depth: int = 0) -> np.ndarray:
        level, image = self.levels[depth], np.empty(len(x))
        in_parallel(smoothing.apply, len(x), level.chain, level.diagonal, x, gain, image)
        return image

    def _cycle(self, depth: int, right: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
        level, size = self.levels[depth], len(right)
        matrix, x = (level.chain, level.diagonal), np.zeros(size)
        down, up = (_ONES, level.share) if self.transposed else (level.share, _ONES)
        for sweep in range(SWEEPS):
            in_parallel(smoothing.relax, size, *matrix, level.damping, right, 0.0, x, sweep % 2 == 0)
        first, *parts = in_parallel(smoothing.restrict, size, *matrix, right, 0.0, x, level.group, down, level.groups)
        coarse, gain, _ = self.solve(sum(parts, first), 2, 0.2, depth + 1)
        in_parallel(smoothing.prolong, size, coarse, level.group, up, x)
        for sweep in range(SWEEPS):
            in_parallel(smoothing.relax, size, *matrix, level.damping, right, gain, x, (sweep + SWEEPS) % 2 == 0)
        return x, gain, self.apply(x, gain, depth)

    def _factor(self) -> None:
        self._direct = Banded(self._coarsest, self.shift)
        self._occupancy = self._direct.occupancy(self._start)

    def _solve_coarsest(self, right: np.ndarray) -> Correction:
        if self.transposed:
            x = self._direct.solve_transposed(right - right.sum() * self._occupancy)
            return Correction(x - x.sum() * self._occupancy, 0.0, 0.0)
        gain = mean(self._occupancy, right)
        x = self._direct.solve(right - gain)
        middle = mean(self._occupancy, x)
        return Correction(x - middle, gain + middle * self.shift, 0.0)


def _work(chain: Generator) -> int:
    """The multiplications that elimination would take."""
    down, up = chain.bandwidth()
    return chain.size * down * up


class CoarseningError(Exception):
    """The chain's states do not fall into groups, so multigrid cannot help."""
