"""The levels of M/PH/c up to c busy servers. A state counts the servers in each phase.

Rate matrices hold the rates between different states; their diagonals are ignored. Rebuilding each diagonal as a
sum, as Grassmann, Taksar and Heyman do, avoids subtraction and so keeps small probabilities accurate.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
TINY = 1e-308
"""Stands in for a total that has underflowed, so that its logarithm is finite."""


@dataclass(frozen=True)
class Busy:
    """The states in which every server is busy, with the lower levels eliminated."""

    counts: NDArray[np.int64]
    """The servers in each phase, by state."""
    changes: Floats
    """Rates at which a server changes phase."""
    completions: Floats
    """Rates at which a service ends and the next one starts."""
    returns: Floats
    """Rates at which a service ends with nobody waiting, by the state in which all are next busy."""
    descents: list[Floats]
    """p(n) = p(n + 1) descents[n] / arrival rate, for n busy servers."""


def sojourn_times(rates: Floats, exits: Floats) -> Floats:
    """The mean time in each state before an exit, from each state; every entry has a small relative error."""
    size = len(exits)
    if size == 1:
        return 1 / exits[:, None]
    matrix = -rates
    np.fill_diagonal(matrix, 0)
    np.fill_diagonal(matrix, exits - matrix.sum(axis=1))
    with suppress(np.linalg.LinAlgError):
        # The transpose needs no row exchanges, so only pivots can cancel. If one did, exit is not quite certain.
        times = np.asarray(np.linalg.inv(matrix.T).T, dtype=np.float64)
        if np.abs(times @ exits - 1).max() < 1e-12 and times.min() >= 0:
            return times
    a, b = slice(size // 2), slice(size // 2, size)
    first = sojourn_times(rates[a, a], exits[a] + rates[a, b].sum(axis=1))
    across, back = first @ rates[a, b], rates[b, a] @ first
    second = sojourn_times(rates[b, b] + rates[b, a] @ across, exits[b] + back @ exits[a])
    corner = second @ back
    return np.block([[first + across @ corner, across @ second], [corner, second]])


def stationary(rates: Floats) -> Floats:
    """The stationary distribution, by inverse iteration; each step shrinks the error by a factor near 1e-100."""
    size = len(rates)
    leak = 1e-100
    step = leak * sojourn_times(rates / (rates.max() or 1), np.full(size, leak))
    shares = np.full(size, 1 / size)
    for _ in range(4):
        shares = shares @ step
    return shares / shares.sum()


def fill_servers(load: float, start: Floats, generator: Floats, servers: int) -> Busy:
    """Eliminate the levels with 0, 1, ..., servers - 1 busy, for arrivals at rate `load`."""
    phases = len(start)
    exits = exit_rates(generator)
    source, target = np.nonzero(generator > 0)
    binomials = np.tile(np.arange(servers + 1), (phases - 1, 1))
    for i in range(1, phases - 1):
        binomials[i] = binomials[i - 1].cumsum()
    counts = np.zeros((1, phases), dtype=np.int64)
    changes = returns = np.zeros((1, 1))
    descents = []
    for busy in range(1, servers + 1):
        below, size = len(counts), math.comb(busy + phases - 1, busy)
        passage = load * sojourn_times(changes + returns, np.full(below, load))
        joined, rows = _joined(counts, binomials), np.arange(below)[:, None]
        starts, ends, changes = np.zeros((below, size)), np.zeros((size, below)), np.zeros((size, size))
        starts[rows, joined] = start
        ends[joined, rows] = (counts + 1) * exits
        changes[joined[:, source], joined[:, target]] = (counts[:, source] + 1) * generator[source, target]
        descents.append(ends @ passage)
        returns = descents[-1] @ starts
        _, first = np.unique(joined, return_index=True)
        counts = counts[first // phases]
        counts[np.arange(size), first % phases] += 1
    return Busy(counts, changes, ends @ starts, returns, descents)


def exit_rates(generator: Floats) -> Floats:
    """The rate at which each phase ends the whole time."""
    return np.maximum(-generator.sum(axis=1), 0)


def log_idle_levels(busy: Busy, load: float, shares: Floats) -> Floats:
    """log P(n busy) for n < c, relative to the level with c busy and no queue, whose states have `shares`."""
    steps = []
    for descent in reversed(busy.descents):
        shares = shares @ descent
        total = max(shares.sum(), TINY)
        steps.append(np.log(total) - math.log(load))
        shares = shares / total
    return np.cumsum(steps)[::-1]


def _joined(counts: NDArray[np.int64], binomials: NDArray[np.int64]) -> NDArray[np.int64]:
    """The index of each state after one more server enters each phase.

    A state's index is the sum over i of C(s_i + i - 1, i), where s_i counts the servers in the first i phases.
    """
    sums, i = counts.cumsum(axis=1)[:, :-1], np.arange(len(binomials))
    index = np.zeros_like(counts)
    index[:, 1:] += binomials[i, sums].cumsum(axis=1)
    index[:, :-1] += binomials[i, sums + 1][:, ::-1].cumsum(axis=1)[:, ::-1]
    return index
