"""Solves a process over an infinite horizon, with bounds that hold the optimum."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mdp.bellman.iterate import Iterate
from mdp.components import end_components
from mdp.errors import ConvergenceError, InputError, suggest
from mdp.linear.banded import elimination_is_possible, elimination_is_quick
from mdp.process import Process
from mdp.solution import Solution
from mdp.solvers.linear_program import optimal_values
from mdp.solvers.multichain import solve_multichain
from mdp.solvers.policy_iteration import on_graph, on_lattice, with_elimination
from mdp.solvers.progress import Progress, StalledError
from mdp.solvers.value_iteration import value_iteration

METHODS = ("auto", "value-iteration", "policy-iteration", "linear-program")
FINEST_TOLERANCE = 1e-13

_NAMES: dict[object, str] = {
    on_lattice: "multigrid on the lattice",
    on_graph: "multigrid on the graph",
    with_elimination: "elimination",
    value_iteration: "value iteration",
}


def check_settings(method: str, tolerance: float) -> None:
    if method not in METHODS:
        raise InputError(f'method = "{method}" is unknown; {suggest(method, METHODS)}')
    if not isinstance(tolerance, int | float) or not FINEST_TOLERANCE <= tolerance < 1:
        raise InputError(f"tolerance = {tolerance!r} must be at least {FINEST_TOLERANCE:g} and below 1, like 1e-6")


def solve(
    process: Process,
    discount_rate: float = 0.0,
    tolerance: float = 1e-6,
    method: str = "auto",
    guess: np.ndarray | None = None,
) -> Solution:
    """Minimise the long-run average cost or, with a discount rate, the total discounted cost from the start.

    The bounds are within `tolerance` of each other relative to the cost, or at rounding level for a cost near
    zero; otherwise this raises `ConvergenceError`. `guess` is a guess at the relative values.
    """
    check_settings(method, tolerance)
    method = "policy-iteration" if method == "auto" else method
    if not discount_rate:
        count, component = end_components(process)
        if count > 1:
            # Gains of both signs can cancel, so each is found to more digits than their mixture needs.
            finer = max(tolerance / 1000, min(tolerance, 1e-11))
            solution = solve_multichain(process, count, component, partial(_solve, 0.0, finer, method, None))
            if not Progress(tolerance, 0.0, 1e-10 * process.small_cost).narrow(*solution.bounds):
                raise ConvergenceError(
                    "the chances of ending in each class are ill-conditioned; raise tolerance", solution.bounds
                )
            return replace(solution, method=method)
    return _solve(discount_rate, tolerance, method, guess, process)


def _solve(discount_rate: float, tolerance: float, method: str, guess: np.ndarray | None, process: Process) -> Solution:
    """For a process whose optimal cost rate is the same from every state."""
    notes = []
    if method == "linear-program" and (guess := optimal_values(process, discount_rate)) is None:
        method = "policy-iteration"
        notes.append("The linear program was too ill-conditioned for its solver, so policy iteration was used.")
    ladder = _ladder(process, method)
    progress = Progress(0.99 * tolerance, discount_rate, 1e-14 * process.small_cost)
    for rung, following in zip(ladder, [*ladder[1:], None], strict=True):
        iterate = Iterate(process, discount_rate, guess)
        progress.restart()
        try:
            rung(iterate, progress)
            break
        except StalledError:
            if following is None:
                remedy = 'use method = "auto"' if method == "value-iteration" else "raise tolerance"
                raise ConvergenceError(f"{_NAMES[rung]} stalled; {remedy}", progress.bounds) from None
            if following is on_graph and progress.last.spread < progress.first_spread:
                guess = iterate.values
            notes.append(f"The solver stalled with {_NAMES[rung]} and fell back to {_NAMES[following]}.")
            method = "value-iteration" if following is value_iteration else method
    low, high = progress.last.low, progress.last.high
    if discount_rate:
        low, high = low / discount_rate, high / discount_rate
        low, high = low - math.ulp(low) * bool(low), high + math.ulp(high) * bool(high)
    return Solution((low, high), iterate.choice.copy(), iterate.values, method, tuple(notes))


def _ladder(process: Process, method: str) -> list[Callable[[Iterate, Progress], None]]:
    """The methods to try, each slower and surer than the last."""
    if method == "value-iteration":
        return [value_iteration]
    down, up = -int(process.rows.step.min(initial=0)), int(process.rows.step.max(initial=0))
    if elimination_is_quick(len(process), down, up, 8 if process.has_alternatives else 2):
        return [with_elimination, value_iteration]
    lattice = [on_lattice] * bool(process.levels)
    return [*lattice, on_graph, *[with_elimination] * elimination_is_possible(len(process), down, up), value_iteration]
