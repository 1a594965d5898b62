"""Solves (shift - Q) x + gain = r, or its transpose, in time nearly proportional to the number of states.

It is an aggregation multigrid: Gauss-Seidel removes local error, a merged chain the rest, and two Krylov steps
on each level make up for the crudeness of merging (Notay's K-cycle).

States count by their weight: the time spent in them, from a uniform start, within about one crossing of the state
space. With equal weights, merging an empty queue with a busy one would change how much of its time a server works,
and the merged chain of a stable network could be unstable.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Self

import numpy as np

from mdp.kernels.threads import in_parallel
from mdp.linear import smoothing
from mdp.linear.banded import Banded
from mdp.linear.coarsening import Coarsening
from mdp.linear.generator import Generator
from mdp.linear.grouping import Grouping
from mdp.linear.krylov import Correction, Krylov, mean

SWEEPS = 4
"""Gauss-Seidel sweeps before the coarse correction, and again after it."""

CYCLES = 4
"""The most in one solve."""

COARSE_GOAL = 0.2
"""A coarse level takes its second step only if the first leaves more than this share of the residual."""


class CoarseningError(Exception):
    """The chain's states do not fall into groups, so multigrid cannot help."""


def precision_for(fastest: float, forgetting: float) -> np.dtype:
    """Single precision will do while a state's rounding, summed over the moves of a crossing, stays small."""
    return np.dtype(np.float32 if 1e-9 < fastest < min(1.5e5 * forgetting, 1e12) else np.float64)


class _Level:
    coarsening: Coarsening

    def __init__(self, chain: Generator, steps: int) -> None:
        self.chain, self.krylov = chain, Krylov(chain, steps)
        self.source, self.weight, self.spare = chain.vector(), chain.vector(), chain.vector()
        self.share = chain.vector()
        """Of each state in its group's weight."""
        self.norm = chain.vector()
        """How much each state's residual counts."""

    def assign(self, out: np.ndarray, a: float, x: np.ndarray, b: float = 0.0, y: np.ndarray | None = None) -> None:
        """out = a x + b y. Each thread takes its usual slice, which so stays in its own cache."""
        self.chain.run(smoothing.mix, out, a, x, b, x if y is None else y)

    def transfer(self, function: Callable[..., None], *arguments: np.ndarray) -> None:
        """Run a kernel that moves numbers between states and their groups."""
        in_parallel(function, self.chain.size, self.coarsening.group, *arguments)

    def balance(self, forgetting: float, sweeps: int) -> None:
        """Improve the weights, which should satisfy weight (forgetting - Q) = forgetting * source."""
        run, residual = self.chain.run, self.spare
        self.assign(residual, forgetting, self.source)
        run(smoothing.subtract_transposed, forgetting, self.weight, residual)
        run(smoothing.relax_transposed, forgetting, forgetting, 1e-30, sweeps, self.weight, residual)
        run(smoothing.lift, self.weight, 1e-7, self.source)

    def merge_into(self, below: "_Level") -> None:
        below.assign(below.weight, 0.0, below.source)
        self.transfer(smoothing.restrict, self.weight, below.weight)
        np.divide(1, np.maximum(below.weight, 1e-30), out=below.spare)
        self.transfer(smoothing.share_out, below.spare, self.weight, self.share)
        self.coarsening.merge(self.share)
        self.coarsening.thin(below.weight)


class Multigrid:
    """The levels for a chain. Its rates may later be changed in place, but one that is zero now is ignored.

    The weights are the occupancy from the distribution `source`, by default uniform, discounted at `forgetting`.
    """

    def __init__(
        self,
        chain: Generator,
        grouping: Grouping,
        forgetting: float,
        source: np.ndarray | None = None,
        guess: np.ndarray | None = None,
    ) -> None:
        level = _Level(chain, CYCLES)
        level.source[: chain.size] = 1 / chain.size if source is None else source
        level.weight[:] = level.source if guess is None else guess
        self.chain, self.weight, self._levels = chain, level.weight, [level]
        self.shift, self.sweeps, self._forgetting = 0.0, SWEEPS, forgetting
        self._normed_for: bool | None = None
        while level.chain is chain or _work(level.chain) > 8 * chain.size + 300_000:
            level.balance(forgetting, self.sweeps // 2)
            level.coarsening = Coarsening(level.chain, grouping(level.chain, level.weight))
            if level.coarsening.coarse.size > 0.9 * level.chain.size:
                raise CoarseningError
            self._levels.append(below := _Level(level.coarsening.coarse, 2))
            level.transfer(smoothing.restrict, level.source, below.source)
            level.merge_into(below)
            level = below

    def update(self, shift: float, forgetting: float | None) -> Self:
        """Serve this shift. Given a `forgetting`, also weigh the states anew and merge the chain's present rates."""
        top, *_, coarsest = self._levels
        if forgetting is not None:
            size, pairs = coarsest.chain.size, list(pairwise(self._levels))
            coarsest.weight[:size] = Banded(coarsest.chain, forgetting).occupancy(coarsest.source[:size])
            for level, below in reversed(pairs):
                level.transfer(smoothing.share_out, below.weight, level.share, level.weight)
                if level is not top:
                    level.balance(forgetting, self.sweeps // 2)
            for level, below in pairs:
                level.balance(forgetting, self.sweeps // 2)
                level.merge_into(below)
            top.assign(top.weight, 1 / float(top.weight.sum()), top.weight)
            self._forgetting, self._normed_for = forgetting, None
        self.shift, self._direct = shift, Banded(coarsest.chain, shift)
        self._occupancy = self._direct.occupancy(coarsest.weight[: coarsest.chain.size])
        return self

    def solve(self, right: np.ndarray, scale: float, goal: float, transposed: bool = False) -> Correction:
        """Solve for right / scale, which should be about 1, until the residual has shrunk by `goal`.

        If `transposed`, that is x (shift - Q) = right, for a `right` that sums to zero.
        """
        for level in self._levels[:-1] if self._normed_for != transposed else ():
            if transposed:
                np.divide(1, level.weight + 1 / level.chain.size, out=level.norm)
            else:  # Halfway between what matters to the gain and what matters to the bounds.
                np.sqrt(level.weight, out=level.norm)
                level.norm /= level.norm.sum()
        self._normed_for, top = transposed, self._levels[0]
        middle = 0.0 if transposed else float(right[top.chain.size // 2])
        in_parallel(smoothing.normalise, top.chain.size, right, middle, 1 / scale, top.krylov.right)
        x, gain, left = self._solve(0, goal, transposed)
        return Correction(x, gain + middle / scale, left)

    def _solve(self, depth: int, goal: float, transposed: bool) -> Correction:
        level = self._levels[depth]
        if level is not self._levels[-1]:
            cycle = partial(self._cycle_transposed if transposed else self._cycle, depth)
            return level.krylov.solve(cycle, level.norm, goal, not transposed)
        return self._solve_directly(level, transposed)

    def _solve_directly(self, level: _Level, transposed: bool) -> Correction:
        right, x = level.krylov.right[: level.chain.size], level.spare[: level.chain.size]
        if transposed:
            found = self._direct.solve_transposed(right - right.sum(dtype=float) * self._occupancy)
            x[:] = found - found.sum() * self._occupancy
            return Correction(level.spare, 0.0, 0.0)
        gain = mean(self._occupancy, right)
        found = self._direct.solve(right - gain)
        middle = mean(self._occupancy, found)
        x[:] = found - middle
        return Correction(level.spare, gain + middle * self.shift, 0.0)

    def _cycle(self, depth: int, right: np.ndarray, x: np.ndarray, image: np.ndarray) -> float:
        level, below = self._levels[depth : depth + 2]
        run, settings = level.chain.run, (self.shift, max(self.shift, self._forgetting), self.sweeps)
        level.assign(x, 0.0, right)
        run(smoothing.relax, *settings, right, 0.0, x)
        run(smoothing.apply, self.shift, x, 0.0, image)
        below.assign(below.krylov.right, 0.0, below.source)
        level.transfer(smoothing.restrict_residual, level.share, right, image, below.krylov.right)
        coarse, gain, _ = self._solve(depth + 1, COARSE_GOAL, False)
        level.transfer(smoothing.prolong, coarse, x)
        run(smoothing.relax, *settings, right, gain, x)
        run(smoothing.apply, self.shift, x, gain, image)
        return gain

    def _cycle_transposed(self, depth: int, right: np.ndarray, x: np.ndarray, image: np.ndarray) -> float:
        level, below = self._levels[depth : depth + 2]
        run, residual = level.chain.run, image
        settings = self.shift, max(self.shift, self._forgetting), 1e-4 / self.chain.size, self.sweeps
        level.assign(x, 0.0, right)
        level.assign(residual, 1.0, right)
        run(smoothing.relax_transposed, *settings, x, residual)
        below.assign(below.krylov.right, 0.0, below.source)
        level.transfer(smoothing.restrict, residual, below.krylov.right)
        level.transfer(smoothing.share_out, self._solve(depth + 1, COARSE_GOAL, True).x, level.share, level.spare)
        level.assign(x, 1.0, x, 1.0, level.spare)
        run(smoothing.subtract_transposed, self.shift, level.spare, residual)
        run(smoothing.relax_transposed, *settings, x, residual)
        level.assign(image, 1.0, right, -1.0, residual)
        return 0.0


def _work(chain: Generator) -> int:
    """The multiplications that elimination would take."""
    down, up = chain.bandwidth()
    return chain.size * down * up
