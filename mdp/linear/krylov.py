"""Generalised conjugate residuals, with a preconditioner that may differ from step to step."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mdp.jit import in_parallel, loose_kernel

Direction = Callable[[np.ndarray], tuple[np.ndarray, float, np.ndarray]]
"""From a residual r to a rough solution (x, gain) of A x + gain = r, and its image A x + gain."""


class Correction(NamedTuple):
    x: np.ndarray
    gain: float
    left: float
    """The share of the residual that remains."""


def minimise_residual(
    direction: Direction, right: np.ndarray, weight: np.ndarray, steps: int, goal: float, bordered: bool
) -> Correction:
    """Solve A x + gain = right until the weighted residual has shrunk by `goal`, in at most `steps` steps.

    If `bordered`, the weights sum to 1 and the gain takes up every constant. `right` is overwritten by the residual.
    """
    size = len(right)

    def inner(a: np.ndarray, b: np.ndarray) -> float:
        return sum(in_parallel(_inner, size, weight, a, b))

    def add(factor: float, term: np.ndarray, constant: float, into: np.ndarray) -> float:
        return sum(in_parallel(_add, size, factor, term, constant, weight, into))

    def centre(vector: np.ndarray) -> tuple[float, float]:
        middle = mean(weight, vector) if bordered else 0.0
        return middle, add(0.0, vector, -middle, vector)

    gain, initial = centre(right)
    proposals, gains = [], []
    images: list[np.ndarray] = []
    lengths: list[float] = []
    triangle, amounts, remaining = np.eye(steps), np.zeros(steps), initial
    for step in range(steps):
        if not remaining > goal**2 * initial:
            break
        x, own_gain, image = direction(right)
        middle, length = centre(image)
        for earlier in range(step):
            triangle[earlier, step] = inner(image, images[earlier]) / lengths[earlier]
            length = add(-triangle[earlier, step], images[earlier], 0.0, image)
        if not 0 < length < np.inf:
            break
        amounts[step] = inner(image, right) / length
        remaining = add(-amounts[step], image, 0.0, right)
        proposals.append(x)
        gains.append(own_gain - middle)
        images.append(image)
        lengths.append(length)
    del images
    solution = np.zeros(size)
    for step in reversed(range(len(proposals))):
        amounts[:step] -= amounts[step] * triangle[:step, step]
        add(amounts[step], proposals.pop(), 0.0, solution)
        gain += amounts[step] * gains[step]
    return Correction(solution, gain, (remaining / initial) ** 0.5 if initial else 0.0)


def mean(weight: np.ndarray, vector: np.ndarray) -> float:
    """The sum of weight * vector, without the threads that a BLAS would leave spinning."""
    return sum(in_parallel(_dot, len(weight), weight, vector))


@loose_kernel
def _dot(begin: int, end: int, a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for state in range(np.uint64(begin), np.uint64(end)):
        total += a[state] * b[state]
    return total


@loose_kernel
def _inner(begin: int, end: int, weight: np.ndarray, a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for state in range(np.uint64(begin), np.uint64(end)):
        total += weight[state] * a[state] * b[state]
    return total


@loose_kernel
def _add(
    begin: int, end: int, factor: float, term: np.ndarray, constant: float, weight: np.ndarray, into: np.ndarray
) -> float:
    """into += factor * term + constant. Returns the weighted square of the result."""
    total = 0.0
    for state in range(np.uint64(begin), np.uint64(end)):
        into[state] = value = into[state] + factor * term[state] + constant
        total += weight[state] * value * value
    return total
