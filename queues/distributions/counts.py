"""How many events of a Poisson process fall within a random time."""

import math

import numpy as np
from scipy import special

from queues.distributions.base import Distribution, Floats
from queues.distributions.gamma import GammaFamily
from queues.distributions.quadrature import gauss_points, panel_edges


def poisson_log_tails(time: Distribution, rate: float, top: int) -> tuple[Floats, Floats]:
    """log P(N < j) and log P(N >= j) for j = 0 to `top`, where N counts the events at `rate` within `time`.

    N >= j says that an Erlang time of j phases ends within `time`. The lower tail keeps its relative accuracy
    far below the smallest float, and the upper one down to it. The work is linear in `top`.
    """
    with np.errstate(divide="ignore"):
        if isinstance(time, GammaFamily):
            below, above = _summed(*_negative_binomial(time.shape, rate * time.scale, top))
        elif len((atoms := time.atoms())[0]):
            means, mass = rate * atoms[0], atoms[1]
            below, above = _summed(_log_mixture(means, np.log(mass), top), mass @ special.gammainc(top, means))
        else:
            below, above = _integrated(time, rate, top)
        # The larger tail is known best as the complement of the smaller.
        lower, larger = below < above, np.log1p(-np.exp(np.minimum(below, above)))
    return np.where(lower, below, larger), np.where(lower, larger, above)


def _summed(log_mass: Floats, beyond: float) -> tuple[Floats, Floats]:
    below = np.logaddexp.accumulate(np.append(-np.inf, log_mass))
    return below, np.logaddexp.accumulate(np.append(log_mass, np.log(beyond))[::-1])[::-1]


def _negative_binomial(shape: float, odds: float, top: int) -> tuple[Floats, float]:
    """log P(N = j) for j below `top`, and P(N >= top), for a gamma time with `odds` events in each unit of scale."""
    j = np.arange(top - 1)
    ratios = np.log((shape + j) / (j + 1)) - math.log1p(1 / odds)
    log_mass = np.cumsum(np.append(-shape * math.log1p(odds), ratios), dtype=np.longdouble).astype(float)
    if odds < 1:
        return log_mass, special.betainc(top, shape, odds / (1 + odds))
    return log_mass, special.betaincc(shape, top, 1 / (1 + odds))


def _integrated(time: Distribution, rate: float, top: int) -> tuple[Floats, Floats]:
    """Each tail as the integral of an Erlang density against the time's cdf, or its survival function."""
    reach = (math.sqrt(top) + 8) ** 2
    # The Erlang densities have a constant width in the square root of time.
    own = rate * panel_edges(time)
    roots = np.arange(0, math.sqrt(reach) + 1.5, 1.5)
    # Where the time is rarely so short, the lower tail's integrand peaks later than the Erlang density does.
    later = 2.0 ** np.arange(-2, 7) + rate * time.quantile(0)
    edges = np.unique(np.concatenate([own[own <= 2 * (reach + rate * time.mean)], roots**2, later]))
    nodes, weights = (part.ravel() for part in gauss_points(edges[:-1], edges[1:]))
    below = _log_mixture(nodes, np.log(weights) + time.log_cdf(nodes / rate), top)
    above = _log_mixture(nodes, np.log(weights * time.survival(nodes / rate)), top)
    return np.append(-np.inf, below), np.append(0.0, above)


def _log_mixture(means: Floats, log_weights: Floats, top: int) -> Floats:
    """log of the sum over i of weight_i Poisson(j; mean_i), for j below `top`; `means` rise."""
    result = np.full(top, -np.inf)
    result[0] = special.logsumexp(log_weights - means)
    kept = (means > 0) & (log_weights > -np.inf)
    means, slopes, levels = means[kept], np.log(means[kept]), (log_weights - means)[kept]
    start = 1
    while start < top and len(means):
        j = np.arange(start, min(top, start + 32 + (4 * math.isqrt(start) if len(means) > 8 else top)))
        # Terms are linear in j with rising slopes, so those that matter lie between the ones that do at each end.
        first, last = levels + j[0] * slopes, levels + j[-1] * slopes
        low, high = np.argmax(first > first.max() - 50), len(last) - np.argmax(last[::-1] > last.max() - 50)
        for part in np.array_split(j, min(len(j), 1 + len(j) * int(high - low) // 2**20)):
            terms = levels[low:high] + part[:, None] * slopes[low:high]
            peak = terms.max(axis=1)
            result[part] = peak + np.log(np.exp(terms - peak[:, None]).sum(axis=1)) - special.gammaln(part + 1)
        start = j[-1] + 1
    return result
