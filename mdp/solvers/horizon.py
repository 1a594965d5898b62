"""Total cost over a finite horizon in continuous time: V' = H(V) - alpha V in the time left, from V = 0."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mdp import monitor
from mdp.bellman.iterate import Iterate
from mdp.chain import Chain
from mdp.errors import ConvergenceError
from mdp.linear.generator import Generator
from mdp.process import Process
from mdp.solvers.stepping import steps

ACCURACY = 1e-5
_SWITCHES = 200
"""A policy's switching times are resolved to at least this many parts of the horizon."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """A policy that depends on the time left: `last` at the very end, and changes in order of increasing time left."""

    last: np.ndarray
    time_left: np.ndarray
    place: np.ndarray
    """Indexes the flattened `choice[state, decision]`."""
    label: np.ndarray

    def at(self, time_left: float) -> np.ndarray:
        choice, count = self.last.copy(), np.searchsorted(self.time_left, time_left, side="right")
        places, latest = np.unique(self.place[:count][::-1], return_index=True)
        choice.flat[places] = self.label[:count][::-1][latest]
        return choice

    def stretches(self, horizon: float) -> Iterator[tuple[float, np.ndarray]]:
        """The length and the policy of each stretch without a change, in the order that they are lived."""
        edges = np.unique([0.0, *self.time_left, horizon])
        for index in reversed(range(len(edges) - 1)):
            yield edges[index + 1] - edges[index], self.at(edges[index])


@dataclass(frozen=True, eq=False)
class HorizonSolution:
    cost: float
    error: float
    """How far the cost moved when the steps were last refined: an estimate, not a bound."""
    schedule: Schedule


def solve_horizon(process: Process, horizon: float, discount_rate: float = 0.0) -> HorizonSolution:
    """Minimise the total cost from the start. The error estimate is within `ACCURACY`, or this raises."""
    scale = (process.small_cost or 1.0) * min(horizon, 1 / (discount_rate or 1e-300))
    coarse, _ = _integrate(process, horizon, discount_rate, 1e-7, scale)
    for accuracy in (1e-9, 1e-11, 1e-13):
        cost, schedule = _integrate(process, horizon, discount_rate, accuracy, min(scale, abs(coarse) or scale))
        error = abs(cost - coarse) + accuracy * abs(cost)
        if error <= ACCURACY / 4 * abs(cost) or error <= 1e-13 * scale:
            return HorizonSolution(cost, error, schedule)
        coarse = cost
    raise ConvergenceError("the cost over the horizon did not settle; shorten it", (cost - error, cost + error))


def time_spent(
    process: Process, schedule: Schedule, horizon: float, discount_rate: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each stretch of the schedule: its policy, and the (discounted) time in each state."""
    distribution = None
    for length, choice in schedule.stretches(horizon):
        distribution, time = Chain.of(process, choice).transient(length, distribution, discount_rate)
        yield choice, time


def _integrate(
    process: Process, horizon: float, discount_rate: float, accuracy: float, scale: float
) -> tuple[float, Schedule]:
    iterate = Iterate(process, discount_rate)

    def slope(values: np.ndarray) -> np.ndarray:
        iterate.values[:] = values
        iterate.sweep()
        return iterate.residual.copy()

    def jacobian(values: np.ndarray) -> sparse.csc_array:
        slope(values)
        rates = Generator.of(process, iterate.labels).sparse()
        return sparse.csc_array(rates - sparse.diags_array(rates.sum(axis=1) + discount_rate))

    initial, fastest = np.zeros(len(process)), process.fastest + discount_rate
    changes = [(np.empty(0), np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int32))]
    last, held, before = None, iterate.choice, 0.0
    for time, values in steps(
        slope, jacobian, initial, horizon, fastest, accuracy, accuracy * scale / 100, horizon / _SWITCHES
    ):
        growth = slope(values)
        last = iterate.choice.copy() if last is None else last
        if len(places := np.flatnonzero(iterate.choice != held)):
            changes.append((np.full(len(places), (before + time) / 2), places, iterate.choice.flat[places]))
        held, before = iterate.choice.copy(), time
        monitor.report("Integrating over the horizon", time / horizon)
        # The slope stays within its present range, so once that is narrow the rest of the horizon is known.
        rest = -math.expm1(-discount_rate * (horizon - time)) / discount_rate if discount_rate else horizon - time
        cost = float(values[process.start] + rest * growth[process.start])
        if rest * np.ptp(growth) <= accuracy * abs(cost):
            break
    assert last is not None
    return cost, Schedule(last, *(np.concatenate(part) for part in zip(*changes, strict=True)))
