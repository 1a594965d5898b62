"""Policy iteration, as Newton's method on the Bellman equation.

Each step solves (alpha + damping - Q) correction + gain = residual for the greedy policy's generator Q. The
damping makes it an implicit step of value iteration, 1 / damping long, which is well defined even for a policy
with several closed classes. It vanishes with the residual, so the end is plain policy iteration.
"""

from collections.abc import Callable

import numpy as np

from mdp.bellman.iterate import Iterate
from mdp.linear.banded import Banded
from mdp.linear.generator import Generator
from mdp.linear.grouping import OnLattice, by_flow
from mdp.linear.krylov import mean
from mdp.linear.multigrid import SWEEPS, CoarseningError, Multigrid, precision_for
from mdp.solvers.progress import Progress, StalledError

DAMPING = 0.1
"""At the start, relative to the rate of crossing the state space."""

GOAL, POOR = 0.1, 0.4
"""The share of a policy's residual that a step should leave, and the share that makes the next step more careful."""

REMERGE = 0.005
"""The share of changed decisions past which the coarse chains are merged anew."""

RELAXATIONS = (0.02, 24), (0.0005, 12), (0.0, 4)
"""Sweeps of the Bellman equation after a step, by the share of decisions that had changed."""

Prepare = Callable[[float, float, bool], Multigrid]
"""From a shift and a rate of forgetting to a solver for the present policy. The flag asks for fresh coarse chains."""


def with_elimination(iterate: Iterate, progress: Progress) -> None:
    """Evaluate each policy exactly, by banded elimination."""
    process = iterate.process
    damping = 1e-12 * process.fastest
    start = np.zeros(len(process))
    start[process.start] = 1.0
    chain, unchanged = Generator.of(process), 0
    for sweep in progress.unfinished(iterate):
        unchanged = 0 if sweep.changed else unchanged + 1
        if min(unchanged, progress.idle) > 12 or progress.idle > 200 + len(process):
            raise StalledError
        if unchanged:
            damping = max(1e-3 * damping, 1e-28 * process.fastest)
        chain.follow(process, iterate.labels)
        factors = Banded(chain, iterate.discount_rate + damping)
        gain = mean(factors.occupancy(start), iterate.residual)
        correction = factors.solve(iterate.residual - gain)
        iterate.add(correction)
        if sweep.changed and progress.idle > 8 and progress.idle % 4:
            iterate.relax(gain + iterate.discount_rate * correction[process.start], 16)


def on_lattice(iterate: Iterate, progress: Progress) -> None:
    """Merge neighbours on the lattice. The same levels serve all policies, in single precision while that will do."""
    process = iterate.process
    solver: Multigrid | None = None

    def prepare(shift: float, forgetting: float, afresh: bool) -> Multigrid:
        nonlocal solver
        dtype = precision_for(process.fastest, forgetting)
        if solver is None or dtype.itemsize > solver.chain.rate.itemsize:
            solver = None  # Frees the old levels before the new are made.
            solver, afresh = Multigrid(Generator.of(process, dtype=dtype), OnLattice(process.levels), forgetting), True
        solver.chain.follow(process, iterate.labels)
        return solver.update(shift, forgetting if afresh else None)

    _with_multigrid(iterate, progress, prepare)


def on_graph(iterate: Iterate, progress: Progress) -> None:
    """Merge states that exchange much flow under each policy in turn. That is slower, and needs no lattice."""
    weight = None

    def prepare(shift: float, forgetting: float, _: bool) -> Multigrid:
        nonlocal weight
        chain = Generator.from_sparse(Generator.of(iterate.process, iterate.labels).sparse())
        solver = Multigrid(chain, by_flow, forgetting, guess=weight).update(shift, forgetting)
        weight = solver.weight
        return solver

    _with_multigrid(iterate, progress, prepare)


def _with_multigrid(iterate: Iterate, progress: Progress, prepare: Prepare) -> None:
    """Evaluate each policy roughly, by a few multigrid cycles, and relax the Bellman equation itself in between."""
    process, size = iterate.process, len(iterate.process)
    costs, left, caution, stretch, futile, unmerged, merged_for = 0.0, 1.0, 1.0, 1.0, 0.0, 0, 0.0
    for sweep in progress.unfinished(iterate):
        if progress.idle > 40 + size**0.5 / 10 or futile > 3.3:
            raise StalledError
        # Values differ between states as much as cost rates do, times the time to cross the state space.
        costs = costs or max(sweep.spread, process.cost_spread)
        crossing = stretch * max(np.ptp(iterate.values) / costs, 30 / process.fastest)
        damping = DAMPING * caution * (sweep.spread / costs) ** 0.4 / crossing
        forgetting, unmerged = max(iterate.discount_rate, 2 / crossing), unmerged + sweep.changed
        if afresh := left > POOR or unmerged > REMERGE * size or not 0.3 < forgetting / merged_for < 3:
            unmerged, merged_for = 0, forgetting
        try:
            solver = prepare(iterate.discount_rate + damping, forgetting, afresh)
        except CoarseningError:
            raise StalledError from None
        solver.sweeps = SWEEPS * (2 if futile > 0.3 else 1)
        x, gain, left = solver.solve(iterate.residual, sweep.spread, GOAL)
        iterate.add(x, sweep.spread)
        if sweep.changed:
            caution = min(4 * caution, 30.0) if left > POOR else max(caution / 2, 1.0)
        else:  # With the policy at rest, what holds the solve back is something slow that the values do not show.
            caution, stretch = caution / 4, stretch * (5 if left > POOR else 1)
        futile = 0.8 * futile + (left > 0.75)
        if sweep.changed and process.has_alternatives:
            gain += iterate.discount_rate * float(x[process.start]) + damping * mean(solver.weight, x)
            iterate.relax(
                gain * sweep.spread, next(count for share, count in RELAXATIONS if sweep.changed > share * size)
            )
        del solver, x
