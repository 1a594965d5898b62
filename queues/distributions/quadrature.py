"""Gauss-Legendre panels fitted to a continuous distribution."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from queues.distributions.base import Distribution, Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


def gauss_points(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights, a row for each panel from `left` to `right`."""
    half = (right - left)[:, None] / 2
    return left[:, None] + half * (1 + _NODES), half * _WEIGHTS


def integrals(function: Callable[[Floats], Floats], left: Floats, right: Floats) -> Floats:
    """The integral of `function` over each panel."""
    nodes, weights = gauss_points(left, right)
    return (function(nodes) * weights).sum(axis=1)


@lru_cache(maxsize=64)
def panel_edges(distribution: Distribution) -> Floats:
    """Times from 0 to the far tail between which both the cdf and the survival function are smooth.

    Panels shrink geometrically towards each end of the support and towards the median, and are then halved until
    the rule agrees with itself to 1e-12, which finds the kinks that a distribution does not declare.
    """
    low, median, high = distribution.quantile([0, 0.5, 1])
    halves = 2.0 ** -np.arange(60)
    pieces: list[ArrayLike] = [[0, low], distribution.breakpoints()]
    pieces += [distribution.quantile(special.expit(np.arange(-24, 25, 2)))]
    pieces += [low + (median - low) * halves, median * (1 - halves[:30]), median * (1 + halves[:30])]
    if high < np.inf:
        pieces.append(high - (high - median) * halves)
    else:
        end, chance = max(median, 1e-300), 1.0
        # A survival function computed as 1 - cdf stops falling at rounding level.
        while end < 1e290 and chance > 0:
            pieces.append(times := end * 2.0 ** np.arange(1, 5))
            end, before, chance = times[-1], chance, distribution.survival(times[-1])
            if before < 1e-9 and not chance < before:
                break
    edges = np.unique(np.concatenate(pieces))
    edges = edges[np.isfinite(edges) & (edges <= high)]
    left, right = edges[:-1], edges[1:]
    for _ in range(40):
        middle, rough = left / 2 + right / 2, np.zeros(len(left), bool)
        for function in (distribution.survival, distribution.cdf):
            parts = integrals(function, left, middle) + integrals(function, middle, right)
            rough |= np.abs(integrals(function, left, right) - parts) > 1e-12 * parts + 1e-300
        rough &= right - left > 1e-6 * right
        if not rough.any() or len(edges) > 3000:
            break
        edges = np.union1d(edges, middle[rough])
        left, right = np.append(left[rough], middle[rough]), np.append(middle[rough], right[rough])
    edges.flags.writeable = False
    return edges
