"""Chooses a distribution for times, some of which may be only lower limits."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from queues.distributions import (
    Deterministic,
    Discrete,
    Distribution,
    Erlang,
    Exponential,
    Gamma,
    Hyperexponential,
    Lognormal,
    Uniform,
)
from queues.frozen import FrozenMapping

CELLS = 400
"""The likelihood groups the times into this many narrow cells, so that its cost does not grow with the log."""
FEW = 10
"""With fewer complete times than this, only the mean is fitted."""


class Curve(NamedTuple):
    """The chance of lasting beyond each time, as observed (Kaplan-Meier) and as fitted."""

    times: np.ndarray
    observed: np.ndarray
    fitted: np.ndarray
    at_risk: np.ndarray


class Candidate(NamedTuple):
    distribution: Distribution
    bic: float
    """The Bayesian information criterion, less that of the best."""
    distance: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Durations:
    """Service times or patience, in seconds."""

    count: int
    """How many were seen to their end."""
    mean: float
    """All the time observed, over `count`."""
    scv: float | None
    """None if some times are only lower limits."""
    median: float | None
    """None if the observed survival never falls to a half."""
    distribution: Distribution
    distance: float
    """The largest gap between the observed and the fitted survival."""
    fits: bool
    """Whether that gap is under 0.05, or within chance."""
    candidates: Mapping[str, Candidate]
    curve: Curve


def kaplan_meier(times: np.ndarray, ended: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each distinct time, the survival just after it, and how many were at risk; those cut short at it still are."""
    values, place = np.unique(times, return_inverse=True)
    at_risk = np.cumsum(np.bincount(place)[::-1])[::-1]
    return values, np.cumprod(1 - np.bincount(place, ended) / at_risk), at_risk


def fit_durations(times: np.ndarray, ended: np.ndarray | None = None) -> Durations:
    """The family with the least BIC for positive `times`; where `ended` is false, the true time is longer.

    If every time is complete, each family keeps the observed mean, so that a station's load is the log's.
    """
    ended = np.ones(len(times), bool) if ended is None else ended
    count, complete = int(ended.sum()), bool(ended.all())
    mean = float(times.sum() / count)
    values, survival, at_risk = kaplan_meier(times, ended)
    tick = max(min(float(np.diff(values, prepend=0.0).min()), mean), 1e-6 * float(np.median(times)))
    scored: list[tuple[float, Distribution]]
    if complete and count >= FEW * len(values) and len(values) <= 5:
        shares = -np.diff(survival, prepend=1.0)
        scored = [(0.0, Deterministic(mean) if len(values) == 1 else Discrete(values, shares))]
    else:
        scored = _scored(times, ended, mean, tick, complete)
    # The end of a curve with lower limits rests on a handful of customers, and is left out of the distance.
    firm = at_risk >= (1 if complete else min(100, at_risk[0] / 2))
    before = np.concatenate([[1.0], survival[:-1]])

    def distance(law: Distribution) -> float:
        gaps = abs(law.survival(values + tick / 2) - survival), abs(law.survival(values - tick / 2) - before)
        return float(np.maximum(*gaps)[firm].max())

    least, best = scored[0]
    candidates = {law.dist: Candidate(law.in_unit("s"), bic - least, distance(law)) for bic, law in scored}
    gap, halved = candidates[best.dist].distance, np.flatnonzero(survival <= 0.5 + 1e-12)
    return Durations(
        count=count,
        mean=mean,
        scv=float(times.var() / mean**2) if complete else None,
        median=float(values[halved[0]]) if len(halved) else None,
        distribution=candidates[best.dist].distribution,
        distance=gap,
        fits=gap < max(0.05, 1.63 / math.sqrt(count if complete else min(count, at_risk[firm][-1] * 4))),
        candidates=FrozenMapping(candidates),
        curve=Curve(values, survival, best.survival(values), at_risk),
    )


def _scored(
    times: np.ndarray, ended: np.ndarray, mean: float, tick: float, complete: bool
) -> list[tuple[float, Distribution]]:
    """The best of each family with its BIC, the least first."""
    cost, penalty = _deviance(times, ended, tick), math.log(ended.sum())
    scored: list[tuple[float, Distribution]] = [(cost(Exponential(mean)) + penalty, Exponential(mean))]
    if ended.sum() < FEW:
        return scored

    def best(build: Callable[..., Distribution], *starts: list[float]) -> Distribution:
        """`build` takes a mean and positive shape parameters, which are searched on a logarithmic scale."""
        from scipy.optimize import minimize

        def law(x: np.ndarray) -> Distribution:
            return build(mean, *np.exp(x)) if complete else build(mean * math.exp(x[-1]), *np.exp(x[:-1]))

        points = [np.log(start if complete else [*start, 1.0]).clip(-11, 6) for start in starts]
        bounds = [(-12.0, 7.0)] * len(points[0])
        search = partial(minimize, lambda x: cost(law(x)) / len(times), bounds=bounds)
        # L-BFGS-B is surer, but wakes BLAS threads at every step, which is slow on busy cores. So it comes second.
        runs = [search(x, method="SLSQP", tol=1e-10) for x in points]
        if not any(run.success and np.abs(run.jac).max() < 1e-3 for run in runs):
            runs += [search(x, method="L-BFGS-B") for x in points]
        return law(min(runs, key=lambda run: run.fun).x)

    spread = [max(float(times.var() / times.mean() ** 2), 1e-5) if complete else 1.0]
    gamma = best(Gamma, spread)
    if 2 <= (k := round(1 / gamma.scv)) <= 20 and cost(erlang := Erlang(k, gamma.mean)) < cost(gamma) + 3.84:
        # The likelihood-ratio test cannot tell them apart, and Erlang service has exact formulas.
        gamma = erlang
    laws = [(2, gamma), (2, best(Lognormal, spread)), (3, best(_two_speeds, [0.2, 1.0], [0.05, 0.1], [0.2, 10.0]))]
    scored += [(cost(law) + parameters * penalty, law) for parameters, law in laws]
    if complete:
        flat = Uniform(max(times.min() - tick / 2, 0.0), times.max() + tick / 2)
        scored.append((cost(flat) + 2 * penalty, flat.scaled(mean / flat.mean)))
    return sorted(scored, key=lambda pair: pair[0])


def _two_speeds(mean: float, ratio: float, odds: float) -> Distribution:
    """The first branch's mean is `ratio` times the second's, and it is `odds` times as likely."""
    share = odds / (1 + odds)
    second = mean / (share * ratio + 1 - share)
    return Hyperexponential([ratio * second, second], [share, 1 - share])


def _deviance(times: np.ndarray, ended: np.ndarray, tick: float) -> Callable[[Distribution], float]:
    """Minus twice the log likelihood, where a recorded time stands for any that rounds to it."""
    edges = np.geomspace(times.min(), times.max(), CELLS)
    (low, high, counts), (first, last, cut) = _cells(times[ended], edges), _cells(times[~ended], edges)
    ends, limits = np.stack([low - tick / 2, high + tick / 2]), (first + last) / 2

    def cost(law: Distribution) -> float:
        below, above = law.cdf(ends), law.survival(ends)
        chances = np.where(below[1] < 0.5, below[1] - below[0], above[0] - above[1])
        logs = [np.log(np.maximum(each, 1e-300)) for each in (chances, law.survival(limits))]
        return float(-2 * (counts @ logs[0] + cut @ logs[1]))

    return cost


def _cells(times: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The least time, the greatest and the count in each cell that has any."""
    times = np.sort(times)
    bounds = np.unique([0, *np.searchsorted(times, edges), len(times)])
    return times[bounds[:-1]], times[bounds[1:] - 1], np.diff(bounds)
