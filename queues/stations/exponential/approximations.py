"""Boxma and de Waal's approximations to M/G/m+G, each of which takes the service to be exponential.

They are published for the loss. The other figures come from the same substitute stations, with the same weights.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from queues.distributions import Distribution, Exponential
from queues.distributions.quadrature import panel_edges
from queues.stations.exponential.impatient import figures_of, parameters, shares_of
from queues.stations.exponential.offered_wait import Shares
from queues.stations.exponential.panels import DERIVATIVE, NODES, WEIGHTS
from queues.stations.exponential.poisson import Floats, log_odds
from queues.stations.exponential.room import uniform_tilt
from queues.stations.figures import Figures
from queues.stations.methods import exact_figures
from queues.stations.station import Station
from queues.units import like


def fixed_patience(station: Station) -> Figures:
    """Approximation A': M/M/m+D with the same means."""
    assert station.patience is not None
    return _figures(station, _fixed(station, np.array([station.patience.mean]))[:, 0])


def patience_mixture(station: Station) -> Figures:
    """Approximation B: M/M/m+D averaged over the distribution of the patience."""
    assert station.patience is not None
    times, weights = station.patience.atoms()
    if not len(times):
        times, weights = _rule(station, station.patience)
    return _figures(station, _fixed(station, times) @ weights)


def patience_interpolation(station: Station) -> Figures:
    """Approximation C: c M/M/m+M + (1 - c) M/M/m+D, for a patience with coefficient of variation c <= 1."""
    assert station.patience is not None
    mean, weight = float(station.patience.mean), min(math.sqrt(station.patience.scv), 1.0)
    shares = _fixed(station, np.array([mean]))[:, 0]
    if weight:
        shares = weight * np.array(shares_of(station, Exponential(mean), None)) + (1 - weight) * shares
    return _figures(station, shares)


def _figures(station: Station, shares: Floats) -> Figures:
    return figures_of(station, Shares(*np.maximum(shares, 0).tolist()))


def _fixed(station: Station, patience: Floats) -> Floats:
    """The `Shares` of M/M/m+D, a column for each patience x. Up to x the offered wait has density exp((a - m) v)."""
    a, m, service = parameters(station)
    x = patience / service
    t = np.minimum(x, (station.within or 0) / service)
    gap, growth = abs(a - m), max(a - m, 0)
    odds = log_odds(np.array([a]), np.array([float(m)]))[0]
    # Weights are relative to the density's higher end.
    delayed, gone = m * x * special.exprel(-gap * x), np.exp(min(a - m, 0) * x)
    in_time = m * t * special.exprel(-gap * t) * np.exp(growth * (t - x))
    busy = delayed + gone
    odds = odds + growth * x + np.log(busy)
    delayed, gone, in_time = (weight / busy * special.expit(odds) for weight in (delayed, gone, in_time))
    wait = delayed * x * uniform_tilt((a - m) * x)
    return np.array([special.expit(-odds), delayed, gone, np.zeros(x.shape), in_time, wait, wait + gone * x])


def _rule(station: Station, patience: Distribution) -> tuple[Floats, Floats]:
    """Times and weights for the mean of `_fixed` over a continuous patience; by parts, so no density is needed."""
    a, m, service = parameters(station)
    own = panel_edges(patience)
    own = own[own <= 1e30 * patience.mean]
    step, within = service / max(a, m), float(station.within or 0)
    marks = [step * 2.0 ** np.arange(-4, math.log2(own[-1] / step) + 1), np.array([within])]
    if a != m:
        folds = service / abs(a - m) * np.arange(0, 760, 3)
        marks += [folds, within + folds[:15]]
    edges = np.unique(np.concatenate([own, *marks]))
    edges = edges[edges <= own[-1]]
    times = edges[:-1, None] + np.diff(edges)[:, None] * NODES
    below, above = patience.cdf(times), patience.survival(times)
    gained = np.where(below[:, :1] < 0.5, below - below[:, :1], above[:, :1] - above)
    weights = -(gained * WEIGHTS) @ DERIVATIVE.T
    weights[:, -1] += gained[:, -1]
    return times.ravel(), weights.ravel()


def as_if_exponential(station: Station) -> Figures:
    """The exact figures of the same station with exponential service of the same mean."""
    assert station.service is not None
    return exact_figures(replace(station, service=Exponential(like(station.service.mean, station))))[1]
