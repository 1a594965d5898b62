"""Minimises cost subject to limits on the means of measures.

The linear program in occupation measures is solved by column generation. A small master program, in cvxpy, mixes
deterministic policies; its shadow prices go into the cost, and the tuned solver finds the best policy for that.
That solve proves the lower bound, and the master's mixture is the upper one.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from mdp.chain import Chain
from mdp.errors import ConvergenceError, InputError
from mdp.linear.generator import Generator
from mdp.process import Process
from mdp.solve import solve
from mdp.solvers.linear_program import import_cvxpy

SLACK = 1e-9
"""The relative accuracy to which a limit is met and a policy's cost is known."""

_MAX_COLUMNS = 500


@dataclass(frozen=True, eq=False)
class Limit:
    """The mean of `measure` is at most `value` (`sign` 1), or at least that (`sign` -1)."""

    name: str
    measure: np.ndarray
    sign: int
    value: float


@dataclass(frozen=True, eq=False)
class ConstrainedSolution:
    """In state x the policy follows `choices[k]` with the chance `mix[k, x]`."""

    cost: float
    bounds: tuple[float, float]
    choices: np.ndarray
    mix: np.ndarray
    prices: np.ndarray
    """For each limit, the cost saved by loosening it by one unit, at the margin."""
    chain: Chain
    occupancy: np.ndarray


def solve_constrained(
    process: Process, limits: Sequence[Limit], discount_rate: float = 0.0, tolerance: float = 1e-6
) -> ConstrainedSolution:
    """Under discounting the limits apply to discounted means."""
    master = _Master(process, limits, discount_rate, max(tolerance / 100, 1e-12))
    master.add(np.zeros(len(limits)), with_cost=True)
    master.make_feasible()
    low = -np.inf
    for _ in range(_MAX_COLUMNS):
        weights, prices, high = master.optimise(with_cost=True)
        low = max(low, master.add(prices, with_cost=True))
        rounding = SLACK * float(np.abs(master.costs[: len(weights)]) @ weights) + 1e-13 * max(map(abs, master.costs))
        rounding += 1e-14 * process.small_cost
        if high - low <= tolerance / 10 * abs(high) + rounding:
            choices, mix, chain, occupancy = master.blend(weights)
            scale = 1 / (discount_rate or 1.0)
            bounds = (min(low, high) - rounding) * scale, (high + rounding) * scale
            return ConstrainedSolution(
                high * scale, bounds, choices, mix, prices * scale / master.units, chain, occupancy
            )
    scale = 1 / (discount_rate or 1.0)
    raise ConvergenceError("the constrained program did not converge; raise tolerance", (low * scale, high * scale))


class _Master:
    """The policies found so far, with their cost rates and their scaled excesses over the limits."""

    def __init__(self, process: Process, limits: Sequence[Limit], discount_rate: float, tolerance: float) -> None:
        self.process, self.limits, self.discount_rate, self.tolerance = process, limits, discount_rate, tolerance
        self.options = process.options()
        self.units = np.array([abs(limit.value) or 1.0 for limit in limits])
        self.measures = np.array([limit.sign * limit.measure for limit in limits]) / self.units[:, None]
        self.ceilings = np.array([limit.sign * limit.value for limit in limits]) / self.units
        self.choices: list[np.ndarray] = []
        self.costs: list[float] = []
        self.excesses: list[np.ndarray] = []
        self.allowance = 0.0

    def add(self, prices: np.ndarray, with_cost: bool) -> float:
        """Add the best policy at these prices. Returns a lower bound on cost rate plus priced excess."""
        process, charge = self.process, prices @ (self.measures - self.ceilings[:, None])
        if with_cost:
            priced = replace(process, cost=process.cost + charge)
        else:
            priced = replace(process, cost=charge, rows=process.rows._replace(cost=0 * process.rows.cost))
        solution = solve(priced, self.discount_rate, self.tolerance)
        time = Chain.of(priced, solution.choice, solution.relative_values).occupancy(self.discount_rate)
        self.choices.append(solution.choice)
        self.costs.append(float(time @ self._cost_rates(solution.choice)))
        self.excesses.append(self.measures @ time - self.ceilings)
        return solution.bounds[0] * (self.discount_rate or 1.0)

    def make_feasible(self) -> None:
        for _ in range(_MAX_COLUMNS):
            _, prices, excess = self.optimise(with_cost=False)
            if excess <= SLACK:
                self.allowance = max(excess, 0.0)
                return
            if (least := self.add(prices, with_cost=False)) > SLACK / 2:
                self._refuse(prices, least)
        raise ConvergenceError("no policy that meets the constraints was found; loosen them")

    def optimise(self, with_cost: bool) -> tuple[np.ndarray, np.ndarray, float]:
        """The weights, prices and value of the cheapest mixture, or of that with the least excess."""
        cp, costs = import_cvxpy(), np.array(self.costs)
        unit = (np.abs(costs[-1]) or np.abs(costs).max() or 1.0) if with_cost else 1.0
        weights, worst = cp.Variable(len(costs), nonneg=True), cp.Variable()
        limited = np.array(self.excesses).T @ weights <= (self.allowance if with_cost else worst)
        program = cp.Problem(
            cp.Minimize(costs / unit @ weights if with_cost else worst), [limited, cp.sum(weights) == 1]
        )
        with suppress(cp.SolverError, ValueError):  # HiGHS gives up where a limit is 1e-20 of its measure.
            program.solve(solver=cp.HIGHS, primal_feasibility_tolerance=1e-10, dual_feasibility_tolerance=1e-10)
        if weights.value is None:
            raise ConvergenceError("the constraints are met too narrowly to optimise within them; loosen them a little")
        return np.maximum(weights.value, 0.0), np.maximum(limited.dual_value, 0.0) * unit, float(program.value * unit)

    def blend(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, Chain, np.ndarray]:
        """The randomised policy that spends its time as the mixture does."""
        used = np.flatnonzero(weights > 1e-12)
        used = used[np.argsort(-weights[used])]
        chains = [Chain.of(self.process, self.choices[index]) for index in used]
        mix = weights[used, None] * np.array([chain.occupancy(self.discount_rate) for chain in chains])
        wanted = mix.sum(axis=0)
        if len(used) > 1 and not self.discount_rate and (passing := wanted == 0).any():
            # Where the chain only passes through, the visits on the way decide which class it ends in.
            visits = np.array([chain.occupancy(1e-9 * self.process.fastest) for chain in chains])
            mix[:, passing] = (weights[used, None] * visits)[:, passing]
        mix[0, mix.sum(axis=0) == 0] = 1.0
        mix /= mix.sum(axis=0)
        rates = sum(
            sparse.diags_array(share) @ each.generator.sparse() for share, each in zip(mix, chains, strict=True)
        )
        chain = Chain(Generator.from_sparse(rates), self.process.start)
        time = chain.occupancy(self.discount_rate)
        if np.abs(time - wanted).sum() > 1e-6:
            raise InputError(
                "the best way to meet the constraints alternates between sets of states that never mix, which no "
                "policy of the state alone can do; add an event that moves between them, or loosen the constraints"
            )
        return np.array([self.choices[index] for index in used]), mix, chain, time

    def _cost_rates(self, choice: np.ndarray) -> np.ndarray:
        options = self.options
        taken = options.label == choice[options.state, options.decision]
        return np.bincount(options.state, options.cost * taken, len(self.process))

    def _refuse(self, prices: np.ndarray, least: float) -> None:
        active = np.flatnonzero(prices > 1e-9).tolist()
        limits = [self.limits[index] for index in active]
        asked = " and ".join(f"{each.name} {'<=' if each.sign > 0 else '>='} {each.value:g}" for each in limits)
        best = ""
        if len(limits) == 1:
            best = f" (the best possible is {limits[0].value + limits[0].sign * least * self.units[active[0]]:.6g})"
        raise InfeasibleError(f"constraints are infeasible: no policy has {asked}{best}; loosen them")


class InfeasibleError(InputError):
    """No policy meets the constraints."""
