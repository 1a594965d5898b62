"""How far the virtual wait jumps when a customer joins. Time is in units of mean service / servers."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from queues.distributions import Distribution
from queues.distributions.base import Floats
from queues.stations.virtual_wait.polynomials import (
    NORMS,
    Function,
    basis,
    gauss_between,
    landmarks,
    series,
    smooth_panels,
    survival_panels,
)


@dataclass(frozen=True)
class Jump:
    """A jump J with mean 1: P(J > x), E[max(J - x, 0)], and edges between which both are smooth."""

    survival: Function
    excess: Function
    edges: Floats


@lru_cache(maxsize=16)
def shared_service(service: Distribution) -> Jump:
    """S / servers: a service worked off by all the servers together."""
    mean = float(service.mean)
    return Jump(
        lambda x: service.survival(x * mean),
        lambda x: service.excess_mean(x * mean) / mean,
        survival_panels(service, mean),
    )


def first_completion(service: Distribution, servers: int) -> Jump:
    """The least of a fresh service and `servers` - 1 residual ones: P(J > t) = G(t) Ge(t)^(servers - 1)."""
    if servers == 1:
        return shared_service(service)
    mean = float(service.mean)
    unit = mean / servers

    def residuals(x: Floats, count: int) -> Floats:
        done = service.limited_mean(x * unit) / mean
        result, late = np.exp(count * np.log1p(-np.minimum(done, 0.5))), done > 0.5
        if late.any():
            result[late] = (service.excess_mean(x[late] * unit) / mean) ** count
        return result

    def survival(x: Floats) -> Floats:
        return service.survival(x * unit) * residuals(x, servers - 1)

    edges = smooth_panels(survival, shared_service(service).edges * servers)
    return Jump(survival, lambda x: residuals(x, servers), edges)


@lru_cache(maxsize=16)
def kernel(service: Distribution, panels: int) -> Jump:
    """`shared_service`, with more atoms than `panels` projected on polynomials, which keeps the first moments."""
    jump = shared_service(service)
    if len(service.atoms()[0]) <= panels:
        return jump
    ranks = np.append(np.linspace(0, 1, panels // 2), 1 - np.geomspace(0.5 / len(jump.edges), 0.5, panels // 4))
    chosen = jump.edges[np.rint(ranks * (len(jump.edges) - 1)).astype(int)]
    early = jump.edges[2 ** np.arange(int(np.log2(len(jump.edges))))]
    edges = np.unique(np.concatenate([chosen, early, landmarks(service, panels) / service.mean]))
    widths, coefficients = np.append(np.diff(edges), np.inf), np.zeros((len(edges), len(NORMS)))
    for i, width in enumerate(widths[:-1]):
        nodes, weights = gauss_between(edges[i], edges[i + 1], jump.edges)
        coefficients[i] = basis((nodes - edges[i]) / width) @ (jump.survival(nodes) * weights) * NORMS / width

    def survival(x: Floats) -> Floats:
        flat = np.maximum(x.ravel(), 0)
        panel = np.searchsorted(edges, flat, "right") - 1
        return series(coefficients[panel], (flat - edges[panel]) / widths[panel]).reshape(x.shape)

    return Jump(survival, jump.excess, edges)
