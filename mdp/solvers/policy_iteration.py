"""Policy iteration, as Newton's method on the Bellman equation.

Each step solves (alpha + damping - Q) correction + gain = residual for the greedy policy's generator Q. The
damping makes it an implicit step of value iteration, 1 / damping long, which is well defined even for a policy
with several closed classes. It vanishes with the residual, so the end is plain policy iteration.
"""

import numpy as np

from mdp.bellman import Iterate, Sweep
from mdp.jit import in_parallel, loose_kernel
from mdp.linear.banded import Banded
from mdp.linear.generator import Generator
from mdp.linear.krylov import mean
from mdp.linear.multigrid import CoarseningError, Multigrid
from mdp.process import Rows
from mdp.solvers.progress import Progress, StalledError

DAMPING = 0.02
"""At the start, relative to the rate of crossing the state space."""

CYCLES, GOAL = 4, 0.1
"""A policy's residual is cut to `GOAL` of itself, in batches of up to `CYCLES` multigrid cycles."""

RELAXATIONS = 8

REBUILD, REGROUP = 0.0005, 0.01
"""The shares of changed decisions past which the coarse chains, and their groups too, are made anew."""


def with_elimination(iterate: Iterate, progress: Progress) -> None:
    """Evaluate each policy exactly, by banded elimination."""
    process = iterate.process
    damping = 1e-12 * process.fastest
    start = np.zeros(len(process))
    start[process.start] = 1.0
    unchanged = 0
    for sweep in progress.unfinished(iterate):
        unchanged = 0 if sweep.changed else unchanged + 1
        if min(unchanged, progress.idle) > 12 or progress.idle > 200 + len(process):
            raise StalledError
        if unchanged:
            damping = max(1e-3 * damping, 1e-28 * process.fastest)
        factors = Banded(Generator.of(process, iterate.choice), iterate.discount_rate + damping)
        gain = mean(factors.occupancy(start), iterate.residual)
        correction = factors.solve(iterate.residual - gain)
        iterate.add(correction)
        if sweep.changed and progress.idle > 8 and progress.idle % 4:
            _relax(iterate, gain + iterate.discount_rate * correction[process.start], RELAXATIONS)


def with_multigrid(iterate: Iterate, progress: Progress) -> None:
    """Evaluate each policy roughly, by a few multigrid cycles, and relax the Bellman equation itself in between."""
    process, size = iterate.process, len(iterate.process)
    solver: Multigrid | None = None
    first, ungrouped, unmerged, left, caution, built_for = 0.0, 0, 0, 0.0, 1.0, 0.0
    for sweep in progress.unfinished(iterate):
        if progress.idle > 40 + size**0.5 / 10:
            raise StalledError
        first = first or _cost_spread(iterate, sweep)
        crossing = max(np.ptp(iterate.pairs[:, 0]) / first, 30 / process.fastest)
        damping = DAMPING * caution * min(sweep.spread / first, 1.0) / crossing
        shift, forgetting = iterate.discount_rate + damping, max(iterate.discount_rate, 1 / crossing)
        ungrouped, unmerged = ungrouped + sweep.changed, unmerged + sweep.changed
        chain = Generator.of(process, iterate.choice) if sweep.changed or solver is None else None
        stale = left > 0.4 or not 0.3 < forgetting / (built_for or forgetting) < 3
        if solver is None or stale or unmerged > REBUILD * size:
            weight, groups = (None, None) if solver is None else (solver.weight, solver.groups)
            if stale or ungrouped > REGROUP * size:
                groups, ungrouped = None, 0
            chain = chain or Generator.of(process, iterate.choice)
            solver, unmerged, built_for = None, 0, forgetting  # Frees the old levels before the new are made.
            try:
                solver = Multigrid(chain, shift, forgetting, weight, groups)
            except CoarseningError:
                raise StalledError from None
        else:
            solver.update(chain, shift)
        del chain
        left, gain = 1.0, 0.0
        for _ in range(3):
            correction = solver.solve(iterate.residual, CYCLES, GOAL / left)
            iterate.add(correction.x)
            left *= correction.left
            gain += correction.gain + iterate.discount_rate * correction.x[process.start]
            gain += damping * mean(solver.levels[0].weight, correction.x)
            if left < 0.3:
                break
        del correction
        caution = min(4 * caution, 100.0) if left > 0.4 else max(caution / 2, 1.0)
        if sweep.changed and process.has_alternatives:
            _relax(iterate, gain, RELAXATIONS)


def _cost_spread(iterate: Iterate, sweep: Sweep) -> float:
    """How much cost rates differ between states. Values differ by this times the time to cross the state space."""
    return max(sweep.spread, np.ptp(iterate.process.cost))


def _relax(iterate: Iterate, gain: float, sweeps: int) -> None:
    """Gauss-Seidel on the Bellman equation moves a switching curve several cells for the price of one cycle."""
    process = iterate.process
    values = iterate.values
    for sweep in range(sweeps):
        arguments = process.rows, process.row, process.cost, process.decisions, iterate.discount_rate, gain
        in_parallel(_gauss_seidel, len(process), *arguments, 1e-3 * process.fastest, values, sweep % 2 == 0)
    values -= iterate.pairs[:, 0]
    iterate.add(values)


@loose_kernel
def _gauss_seidel(
    begin: int,
    end: int,
    rows: Rows,
    row: np.ndarray,
    cost: np.ndarray,
    decisions: int,
    discount_rate: float,
    gain: float,
    slowest: float,
    values: np.ndarray,
    forward: bool,
) -> None:
    """value += (residual - gain) / the greatest rate of leaving, a state at a time."""
    first_option, _, option_cost, first_move, step, rate = rows
    for count in range(end - begin):
        state = np.uint64(begin + count if forward else end - 1 - count)
        here = values[state]
        total, leaving = cost[state] - discount_rate * here - gain, discount_rate
        for decision in range(decisions):
            group = np.uint64(np.int64(row[state]) * decisions + decision)
            best, fastest = np.inf, 0.0
            for option in range(first_option[group], first_option[group + np.uint64(1)]):
                value, speed = option_cost[option], 0.0
                for move in range(first_move[option], first_move[option + np.uint32(1)]):
                    value += rate[move] * (values[np.uint64(np.int64(state) + step[move])] - here)
                    speed += rate[move]
                best, fastest = value if value < best else best, speed if speed > fastest else fastest
            total += best
            leaving += fastest
        values[state] = here + total / max(leaving, slowest)
