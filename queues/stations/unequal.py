"""Servers of unequal speed (Saglam and Shahbazov 2007), and renewal arrivals without waiting."""

from dataclasses import replace

import numpy as np
from scipy.special import expit, gammaln, logsumexp

from mdp.errors import ConvergenceError
from queues.distributions import Distribution, Exponential
from queues.stations.evaluate import evaluate
from queues.stations.figures import Figures, TooLargeError
from queues.stations.station import Station
from queues.units import like

MAX_ORDERED, MAX_RANDOM = 5_000, 100_000


def entry_order(station: Station) -> np.ndarray:
    """The servers' positions in the list, in the order in which an arrival tries them."""
    rates = np.array(station.server_rates)
    return np.arange(len(rates)) if station.assignment == "ordered" else np.argsort(-rates, kind="stable")


def without_waiting(station: Station) -> Figures:
    """The loss system. Random entry needs Poisson arrivals; the other rules need exponential service."""
    rates, arrival_rate = np.array(station.server_rates), station.mean_arrival_rate
    assert arrival_rate is not None
    if station.assignment == "random":
        loss, busy = _random_entry(arrival_rate / rates)
    else:
        order, busy = entry_order(station), np.empty(len(rates))
        loss, busy[order] = _ordered_entry(station.interarrival or Exponential(1 / arrival_rate), rates[order])
    return replace(_loss_figures(loss, float(busy.mean()), station), utilisations=tuple(busy.tolist()))


def with_waiting(station: Station) -> Figures:
    """Poisson arrivals, exponential servers, and any waiting room and patience.

    While all are busy the servers act as one of their total rate, for which exact formulas exist. The rest of the time
    the station moves as the loss system does. The two parts are weighted so that the flows between them balance.
    """
    assert station.server_rates is not None and station.arrival_rate is not None
    total, count = float(np.sum(station.server_rates)), len(station.server_rates)
    free = without_waiting(station)
    one = evaluate(
        replace(
            station,
            method="exact",
            server_rates=None,
            assignment=None,
            servers=1,
            service=Exponential(like(1 / total, station)),
        )
    )
    assert free.loss_probability is not None and free.utilisations and one.wait_probability
    full, busy = free.loss_probability, one.wait_probability
    entering = full * total / station.arrival_rate
    scale = entering / (entering * busy + (1 - full) * (1 - busy))
    waiting, loss = min(scale * busy, 1.0), scale * (one.loss_probability or 0.0)
    shares = waiting + (1 - waiting) * np.clip((np.array(free.utilisations) - full) / ((1 - full) or 1.0), 0, 1)
    served_wait = (one.mean_wait_served or 0.0) * (1 - (one.loss_probability or 0.0)) * scale / ((1 - loss) or 1.0)
    return Figures(
        loss_probability=loss,
        blocking_probability=None if one.blocking_probability is None else scale * one.blocking_probability,
        wait_probability=waiting,
        mean_wait_served=served_wait,
        service_level=None if one.service_level is None else max(1 - scale * (1 - one.service_level), 0.0),
        occupancy=float(shares.sum() / count),
        utilisations=tuple(shares.tolist()),
    )


def renewal_loss(station: Station) -> Figures:
    """GI/M/m/0 by Palm's formula (10): 1 / loss = sum over k of C(m, k) prod over j <= k of odds(j mu)."""
    assert station.interarrival and station.service and station.servers
    servers, k = station.servers, np.arange(1, station.servers + 1)
    terms = np.cumsum(_log_odds(station.interarrival, k / station.service.mean))
    others = float(logsumexp(gammaln(servers + 1) - gammaln(k + 1) - gammaln(servers - k + 1) + terms))
    carried = station.service.mean / station.interarrival.mean * expit(others)
    return _loss_figures(float(expit(-others)), float(carried / servers), station)


def _loss_figures(loss: float, occupancy: float, station: Station) -> Figures:
    return Figures(
        loss_probability=loss,
        blocking_probability=loss,
        wait_probability=loss,
        mean_wait_served=0.0,
        service_level=None if station.within is None else 1 - loss,
        occupancy=min(occupancy, 1.0),
    )


def _random_entry(loads: np.ndarray) -> tuple[float, np.ndarray]:
    """Formulas (4) to (7), for loads a_i = lambda / mu_i. Writing (n - k)! as a gamma integral sums the subsets:

    1 / loss = integral of exp(-t) prod (1 + t / a_i) dt, and server i is busy with the mean of a_i / (a_i + t).
    """
    if len(loads) > MAX_RANDOM:
        raise TooLargeError(f"it has more than {MAX_RANDOM:,} unequal servers")
    low, high = 0.0, float(len(loads))
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if np.sum(1 / (loads + middle)) > 1 else (low, middle)
    # The integrand is log-concave, and falls off on a scale between 1 and the root of the number of servers.
    reach = np.concatenate([[0.0], np.geomspace(0.25, 60 + 15 * len(loads) ** 0.5, 24)])
    edges = np.unique(np.maximum(np.concatenate([low - reach, low + reach]), 0.0))
    nodes, weights = np.polynomial.legendre.leggauss(12)
    half = np.diff(edges)[:, None] / 2
    points, widths = (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()
    logs = np.array([np.log1p(t / loads).sum() - t for t in points]) + np.log(widths)
    total = logsumexp(logs)
    busy = sum(share * loads / (loads + t) for share, t in zip(np.exp(logs - total), points, strict=True))
    return min(float(np.exp(-total)), 1.0), np.asarray(busy)


def _ordered_entry(interarrival: Distribution, rates: np.ndarray) -> tuple[float, np.ndarray]:
    """The loss (12) and each server's utilisation, on ever finer grids until two agree."""
    if len(rates) > MAX_ORDERED:
        raise TooLargeError(f"it has more than {MAX_ORDERED:,} servers in order")
    coarse = None
    for points in (200, 400, 800, 1600, 3200, 6400):
        odds = _overflow_odds(interarrival, rates, points)
        passing = np.concatenate([[0.0], -np.cumsum(np.logaddexp(0, odds))])
        logs = np.maximum(passing, -750.0)
        if coarse is not None and np.abs(logs - coarse).max() <= 1e-7:
            return float(np.exp(passing[-1])), np.minimum(
                np.exp(passing[:-1]) * expit(odds) / (interarrival.mean * rates), 1
            )
        coarse = logs
    raise ConvergenceError("the overflow streams of the ordered servers did not converge")


def _overflow_odds(interarrival: Distribution, rates: np.ndarray, points: int) -> np.ndarray:
    """For each server, the log odds that a customer who reaches it finds it free.

    Palm's recursion (11) for the transform f of the gaps between overflows takes 2^n steps as it stands. In the
    odds r = (1 - f) / f it reads r_k(s) = r(s) (1 + r(s + mu_k)) / (1 + r(s)), and log r is a smooth function of
    log s that a spline can carry.
    """
    from scipy.interpolate import make_interp_spline

    grid = np.linspace(np.log(rates.min()) - 0.5, np.log(rates.sum()) + 1.0, points)
    at, odds = np.exp(grid), np.empty(len(rates))
    log_odds = _log_odds(interarrival, at)
    for server, rate in enumerate(rates):
        # Past the grid the spline goes on as a line; nothing that matters depends on values from so far out.
        shifted = np.log(at + rate)
        spline = make_interp_spline(grid, log_odds, k=5)
        slope = (log_odds[-1] - log_odds[-2]) / (grid[-1] - grid[-2])
        ahead = spline(np.minimum(shifted, grid[-1])) + slope * np.maximum(shifted - grid[-1], 0.0)
        odds[server] = spline(np.log(rate))
        log_odds = np.logaddexp(0, ahead) - np.logaddexp(0, -log_odds)
    return odds


def _log_odds(gaps: Distribution, s: np.ndarray) -> np.ndarray:
    return np.log(gaps.laplace_complement(s)) - gaps.log_laplace(s)
