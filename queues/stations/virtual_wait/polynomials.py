"""Legendre series on the cells of a mesh, and the quadrature that goes with them."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from queues.distributions import Distribution
from queues.distributions.base import Floats

Function = Callable[[Floats], Floats]

TERMS = 8
NORMS = 2.0 * np.arange(TERMS) + 1
_RULES = {count: np.polynomial.legendre.leggauss(count) for count in (TERMS, 12, 2 * TERMS)}
_POWERS = np.array([np.pad(np.polynomial.legendre.leg2poly(row), (0, TERMS))[:TERMS] for row in np.eye(TERMS)])
# From the integrals of Chebyshev's polynomials to the weights, at Gauss's nodes, that reproduce them.
_TO_WEIGHTS = np.linalg.inv(np.polynomial.chebyshev.chebvander(_RULES[2 * TERMS][0], 2 * TERMS - 1))


def gauss(left: Floats, right: Floats, count: int = 12) -> tuple[Floats, Floats]:
    """Nodes and weights from `left` to `right`, along a new last axis."""
    nodes, weights = _RULES[count]
    half = (right - left)[..., None] / 2
    return left[..., None] + half * (1 + nodes), half * weights


def gauss_between(left: float, right: float, cuts: Floats) -> tuple[Floats, Floats]:
    """One flat rule from `left` to `right`, split at the rising `cuts`."""
    inner = cuts[np.searchsorted(cuts, left, "right") : np.searchsorted(cuts, right)]
    edges = np.concatenate([[left], inner, [right]])
    nodes, weights = gauss(edges[:-1], edges[1:])
    return nodes.ravel(), weights.ravel()


def weighted_rule(weight: Function, low: Floats, high: Floats, cuts: Floats) -> tuple[Floats, Floats, int]:
    """For each interval, nodes and weights that integrate `weight` times any polynomial of degree below 2 TERMS.

    `weight` is smooth between the `cuts`, which span the intervals. However many panels an interval crosses, its rule
    has 2 TERMS nodes. The number of panels is returned too.
    """
    first = np.searchsorted(cuts, low, "right") - 1
    counts = np.searchsorted(cuts, high) - first
    starts, owner = np.cumsum(counts) - counts, np.repeat(np.arange(len(low)), counts)
    panel = (first - starts)[owner] + np.arange(len(owner))
    points, shares = gauss(np.maximum(low[owner], cuts[panel]), np.minimum(high[owner], cuts[panel + 1]))
    twice = (4 * (points - low[owner, None]) / (high - low)[owner, None] - 2).ravel()
    terms = np.empty((2 * TERMS, twice.size))
    terms[0] = (weight(points) * shares).ravel()
    terms[1] = terms[0] * twice / 2
    for before, last, row in zip(terms, terms[1:], terms[2:], strict=False):
        np.multiply(last, twice, out=row)
        row -= before
    moments = np.add.reduceat(terms, starts * points.shape[1], axis=1)
    return gauss(low, high, 2 * TERMS)[0], moments.T @ _TO_WEIGHTS, len(panel)


def basis(share: Floats) -> Floats:
    """The Legendre polynomials of [0, 1], along a new first axis."""
    z = 2 * share.ravel() - 1
    powers = np.empty((TERMS, z.size))
    powers[0] = 1
    for degree in range(1, TERMS):
        np.multiply(powers[degree - 1], z, out=powers[degree])
    return (_POWERS @ powers).reshape(TERMS, *share.shape)


def series(coefficients: Floats, share: Floats) -> Floats:
    """Row i of `coefficients` summed at the points `share[i]` of [0, 1]."""
    powers = (coefficients @ _POWERS).T.reshape(TERMS, -1, *[1] * (share.ndim - 1))
    z = 2 * share - 1
    total = powers[-1] * z
    for power in powers[-2:0:-1]:
        total += power
        total *= z
    return total + powers[0]


def unresolved(coefficients: Floats) -> float:
    """The size of what a series leaves out. Two terms are read, since symmetry can cancel one."""
    return float(abs(coefficients[-1]) + abs(coefficients[-2]) / 8)


def landmarks(distribution: Distribution, most: int) -> Floats:
    """Its breakpoints, or only its heavy atoms when there are more than `most`."""
    points = distribution.breakpoints()
    if len(points) <= most:
        return points
    values, chances = distribution.atoms()
    return values[chances > 1 / most]


def smooth_panels(survival: Function, seeds: Floats) -> Floats:
    """Edges, with the `seeds` among them, between which Gauss's rule integrates a falling function to 1e-12."""

    def integral(left: Floats, right: Floats) -> Floats:
        nodes, weights = gauss(left, right, TERMS)
        return (survival(nodes) * weights).sum(axis=1)

    edges = np.union1d(seeds[np.isfinite(seeds) & (seeds > 0)], np.append(0, 4.0 ** np.arange(50)))
    edges = edges[: np.count_nonzero(survival(edges) > 1e-305) + 1]
    left, right = edges[:-1], edges[1:]
    while len(left) and len(edges) < len(seeds) + 1500:
        middle, height = (left + right) / 2, survival(left)
        halves = integral(left, middle) + integral(middle, right)
        rough = np.abs(integral(left, right) - halves) > 1e-12 * halves + 1e-14 * height + 1e-305
        # The nodes may all lie beyond a steep fall; a survival function computed as 1 - cdf is noise at 1e-16.
        rough |= (halves < 1e-3 * height * (right - left)) & (height > 1e-305)
        rough &= right - left > 1e-3 * right * np.where(height > 1e-7, 1e-6, 1)
        edges = np.union1d(edges, middle[rough])
        left, right = np.append(left[rough], middle[rough]), np.append(middle[rough], right[rough])
    return edges


@lru_cache(maxsize=64)
def survival_panels(distribution: Distribution, unit: float) -> Floats:
    """`smooth_panels` of a distribution, measured in `unit`."""
    if len(distribution.atoms()[0]):
        return np.union1d(0.0, distribution.breakpoints() / unit)
    seeds = np.append(distribution.breakpoints(), distribution.quantile([0, 1e-13, 1e-4, 0.5, 1 - 1e-4, 1])) / unit
    return smooth_panels(lambda x: distribution.survival(x * unit), seeds[seeds > 1e-12])
