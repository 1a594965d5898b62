"""Kernels of the multigrid cycle, for the matrix diag(diagonal) - rates. Each handles the states begin..end.

Threads run Gauss-Seidel on neighbouring slices at once and may see each other's old or new values at the seam.
Either serves: these kernels only propose. An empty `share` stands for ones.
"""

import numpy as np

from mdp.jit import loose_kernel
from mdp.linear.generator import Generator


@loose_kernel
def relax(
    begin: int,
    end: int,
    chain: Generator,
    diagonal: np.ndarray,
    damping: np.ndarray,
    right: np.ndarray,
    gain: float,
    x: np.ndarray,
    forward: bool,
) -> None:
    """One Gauss-Seidel sweep: x += damping * (right - gain - A x), a state at a time."""
    first, target, rate = chain
    for count in range(end - begin):
        state = np.uint64(begin + count if forward else end - 1 - count)
        total = right[state] - gain - diagonal[state] * x[state]
        for move in range(first[state], first[state + np.uint64(1)]):
            total += rate[move] * x[target[move]]
        x[state] += damping[state] * total


@loose_kernel
def apply(
    begin: int, end: int, chain: Generator, diagonal: np.ndarray, x: np.ndarray, gain: float, out: np.ndarray
) -> None:
    """out = A x + gain."""
    first, target, rate = chain
    for state in range(np.uint64(begin), np.uint64(end)):
        total = diagonal[state] * x[state] + gain
        for move in range(first[state], first[state + np.uint64(1)]):
            total -= rate[move] * x[target[move]]
        out[state] = total


@loose_kernel
def restrict(
    begin: int,
    end: int,
    chain: Generator,
    diagonal: np.ndarray,
    right: np.ndarray,
    gain: float,
    x: np.ndarray,
    group: np.ndarray,
    share: np.ndarray,
    groups: int,
) -> np.ndarray:
    """The sums over groups of share * (right - gain - A x)."""
    first, target, rate = chain
    sums = np.zeros(groups)
    for state in range(np.uint64(begin), np.uint64(end)):
        total = right[state] - gain - diagonal[state] * x[state]
        for move in range(first[state], first[state + np.uint64(1)]):
            total += rate[move] * x[target[move]]
        sums[group[state]] += share[state] * total if len(share) else total
    return sums


@loose_kernel
def prolong(begin: int, end: int, coarse: np.ndarray, group: np.ndarray, share: np.ndarray, x: np.ndarray) -> None:
    """x += share * coarse[group]."""
    for state in range(np.uint64(begin), np.uint64(end)):
        x[state] += share[state] * coarse[group[state]] if len(share) else coarse[group[state]]


@loose_kernel
def balance(
    chain: Generator, diagonal: np.ndarray, source: np.ndarray, weight: np.ndarray, inflow: np.ndarray, sweeps: int
) -> None:
    """Gauss-Seidel on the balance equations weight A = source, by pushing each change on to where it flows."""
    first, target, rate = chain
    size = len(weight)
    inflow[:] = 0.0
    for row in range(size):
        for move in range(first[row], first[row + 1]):
            inflow[target[move]] += rate[move] * weight[row]
    for sweep in range(sweeps):
        for count in range(size):
            state = np.uint64(count if sweep % 2 else size - 1 - count)
            change = (source[state] + max(inflow[state], 0.0)) / diagonal[state] - weight[state]
            weight[state] += change
            for move in range(first[state], first[state + np.uint64(1)]):
                inflow[target[move]] += rate[move] * change
