"""Generalised conjugate residuals, with a preconditioner that may differ from step to step."""

from collections.abc import Callable
from operator import mul
from typing import NamedTuple

import numpy as np

from mdp.kernels.jit import loose_kernel
from mdp.kernels.threads import in_parallel
from mdp.linear.generator import Generator

Direction = Callable[[np.ndarray, np.ndarray, np.ndarray], float]
"""From a residual r, fills in a rough solution x of A x + gain = r and its image A x + gain, and returns the gain."""

_PIECE = 2048


class Correction(NamedTuple):
    x: np.ndarray
    """Valid until the next solve."""
    gain: float
    left: float
    """The share of the residual that remains."""


class Krylov:
    """Room for a solve of up to `steps` steps. The caller fills in `right`."""

    def __init__(self, chain: Generator, steps: int) -> None:
        self._images, self._proposals, self._residual = chain.vector(steps + 1), chain.vector(steps), chain.vector()
        self.right = self._images[0]

    def solve(self, direction: Direction, weight: np.ndarray, goal: float, bordered: bool) -> Correction:
        """Solve A x + gain = right until the weighted residual has shrunk by `goal`.

        If `bordered`, the weights sum to 1 and the gain takes up every constant.
        """
        images, size, means = self._images, len(self.right), []

        def products(row: int) -> list[float]:
            """Of this row with itself and those before it, each less its mean."""
            parts = in_parallel(_products, size, weight, images, row)
            *found, middle = sum(parts[1:], parts[0]).tolist()
            means.append(middle * bordered)
            return [product - means[row] * mean for product, mean in zip(found, means, strict=True)]

        (initial,) = products(0)
        remaining, residual = initial, self.right
        gains: list[float] = []
        amounts: list[float] = []
        factor: list[list[float]] = []  # Cholesky's, of the images' products.
        reach: list[float] = []
        while len(gains) < len(self._proposals) and remaining > goal**2 * initial > 0:
            step = len(gains)
            if step:
                residual = self._combine(images, [1.0, *(-amount for amount in amounts)], self._residual)
            gain = direction(residual, self._proposals[step], images[step + 1])
            along, *overlaps, length = products(step + 1)
            row: list[float] = []
            for overlap, earlier in zip(overlaps, factor, strict=True):
                row.append((overlap - sum(map(mul, row, earlier))) / earlier[-1])
            if not 1e-9 * length < (new := length - sum(map(mul, row, row))) < np.inf:
                break
            reach.append((along - sum(map(mul, row, reach))) / new**0.5)
            factor.append([*row, new**0.5])
            gains.append(gain - means[-1])
            remaining, amounts = remaining - reach[-1] ** 2, _back_substitute(factor, reach)
        x = self._combine(self._proposals, amounts, self._residual)
        left = (max(remaining, 0.0) / initial) ** 0.5 if initial > 0 else 0.0
        return Correction(x, means[0] + sum(map(mul, amounts, gains)), left)

    def _combine(self, vectors: np.ndarray, amounts: list[float], out: np.ndarray) -> np.ndarray:
        in_parallel(_combine, len(out), vectors, np.array(amounts, out.dtype), out)
        return out


def _back_substitute(lower: list[list[float]], right: list[float]) -> list[float]:
    """The x with x lower = right."""
    x = list(right)
    for row in reversed(range(len(x))):
        x[row] /= lower[row][row]
        for column in range(row):
            x[column] -= x[row] * lower[row][column]
    return x


def mean(weight: np.ndarray, vector: np.ndarray) -> float:
    """The sum of weight * vector, without the threads that a BLAS would leave spinning."""
    return sum(in_parallel(_dot, min(len(weight), len(vector)), weight, vector))


@loose_kernel
def _dot(begin: int, end: int, a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for state in range(np.uint64(begin), np.uint64(end)):
        total += np.float64(a[state]) * b[state]
    return total


@loose_kernel
def _products(begin: int, end: int, weight: np.ndarray, vectors: np.ndarray, row: int) -> np.ndarray:
    """The weighted products of a row with the rows up to it, then its weighted sum. A piece stays in the cache."""
    found = np.zeros(row + 2)
    for start in range(begin, end, _PIECE):
        for other in range(row + 1):
            product = total = 0.0
            for state in range(np.uint64(start), np.uint64(min(start + _PIECE, end))):
                weighted = np.float64(weight[state]) * vectors[row, state]
                product += weighted * vectors[other, state]
                total += weighted
            found[other] += product
        found[row + 1] += total
    return found


@loose_kernel
def _combine(begin: int, end: int, vectors: np.ndarray, amounts: np.ndarray, out: np.ndarray) -> None:
    """out = amounts @ vectors."""
    for start in range(begin, end, _PIECE):
        piece = np.uint64(start), np.uint64(min(start + _PIECE, end))
        for state in range(*piece):
            out[state] = 0
        for row in range(len(amounts)):
            amount = amounts[row]
            for state in range(*piece):
                out[state] += amount * vectors[row, state]
