"""The offered wait V of M/M/m/r+G: what an arrival of endless patience would wait.

With H(v) = E[min(patience, v)], an arrival finds all servers busy, n waiting and V = v with density
lambda p[m-1] exp(-m mu v) (lambda H(v))^n / n!. The sum over n < r is the density of those admitted; it is
exp(lambda H(v) - m mu v) for an unlimited room. Its logarithm is concave, and is found by integrating its slope
outwards from the peak, which avoids the difference of two huge numbers.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from mdp.errors import ConvergenceError
from queues.distributions import Distribution
from queues.stations.exponential.panels import LAST_TERMS, NODES, RUNNING, WEIGHTS
from queues.stations.exponential.poisson import Floats, log_odds

_DROP = 780.0  # A density that has fallen by exp(-_DROP) is below the smallest float.
_TOLERANCE = 1e-9
_QUARTERS = np.array([0.25, 0.5, 0.75])


class Shares(NamedTuple):
    """Shares of all arrivals, and waits in mean service times averaged over all arrivals."""

    free: float
    """Served at once."""
    delayed: float
    """Served after a wait."""
    gone: float
    blocked: float
    in_time: float
    """Served after a wait of at most `within`."""
    wait_served: float
    wait_all: float


class OfferedWait:
    """One station. It has a `patience`, or a `room` of at least one place, or both."""

    def __init__(
        self, load: float, servers: int, service: float, patience: Distribution | None, room: int | None
    ) -> None:
        self.load, self.servers, self.service = load, float(servers), float(service)
        self.patience, self.room = patience, room
        self.breaks = np.empty(0) if patience is None else patience.breakpoints()
        self.peak = self._peak()

    def shares(self, within: float) -> Shares:
        """Integrate on panels that are split until each integral, however small, is good to about 1e-9."""
        limit = within - self.peak
        edges = self._edges(limit)
        for _ in range(300):
            totals, log_start, rough = self._integrate(edges, limit)
            if not rough.any() or len(edges) > 20_000 + 4 * len(self.breaks):
                break
            finer = np.union1d(edges, edges[:-1][rough, None] + np.diff(edges)[rough, None] * _QUARTERS)
            if len(finer) == len(edges):
                rough[:] = False
                break
            edges = finer
        if rough.any():
            raise ConvergenceError("the patience's survival function is too rough to integrate; give it as samples")
        # In these units, finding a free server has the weight exp(log_start) / (m times the odds of Erlang's B).
        odds = log_odds(np.array([self.load]), np.array([self.servers]))[0]
        busy = totals[:3].sum()
        odds += math.log(busy * self.servers) - log_start
        return Shares(float(special.expit(-odds)), *(totals / busy * special.expit(odds)).tolist())

    def _terms(self, v: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The slope of the log density per mean service time, P(stay), P(leave) and the blocked per admitted."""
        a, m, patience = self.load, self.servers, self.patience
        stay, leave = (
            (np.ones(v.shape), np.zeros(v.shape)) if patience is None else (patience.survival(v), patience.cdf(v))
        )
        kept, lost, blocked = stay, leave, np.zeros(v.shape)
        if self.room is not None:
            x = a * (self._limited(v) / self.service)
            odds = log_odds(x.ravel(), np.full(x.size, self.room - 1.0)).reshape(x.shape)
            full = special.expit(odds)
            kept, lost, blocked = stay * special.expit(-odds), leave + stay * full, x * full / self.room
        return np.where(lost < 0.5, a - m - a * lost, a * kept - m), stay, leave, blocked

    def _limited(self, v: Floats) -> Floats:
        return v if self.patience is None else self.patience.limited_mean(v)

    def _reach(self) -> float:
        """A wait beyond which the density is negligible."""
        ahead = math.inf if self.room is None else 2.0 * self.room
        if self.patience is not None:
            ahead = min(ahead, 2 * self.load * (self.patience.mean / self.service))
        return (ahead + 4 * _DROP) / self.servers * self.service

    def _peak(self) -> float:
        if self.load < self.servers:
            return 0.0
        if self.room is None and self.patience is not None:
            return float(self.patience.quantile(min((self.load - self.servers) / self.load, 1 - 2e-16)))
        # Positive floats are ordered as their bit patterns, so this search ends on the last digit at any scale.
        low, high = -1, int(np.float64(self._reach()).view(np.int64))
        while high - low > 1:
            trials = np.arange(low + 1, high, max((high - low) // 256, 1))
            rising = int(np.count_nonzero(self._terms(trials.view(np.float64))[0] > 0))
            low, high = [low, *trials.tolist(), high][rising : rising + 2]
        return float(np.int64(high).view(np.float64))

    def _edges(self, limit: float) -> Floats:
        """First panel edges, as distances from the peak, so that a narrow peak far from 0 is resolved."""
        step = self.service / max(self.load, self.servers)
        steps = step * 2.0 ** np.arange(0, math.log2(2 * max(self._reach(), self.peak) / step) + 1, 0.5)
        sides = []
        for side in (np.append(-steps[steps < self.peak], -self.peak), steps):
            # By concavity, the slope at the inner end of each step bounds the fall over it.
            falls = np.cumsum(self._terms(self.peak + side[:-1])[0] * (np.diff(side) / self.service))
            sides.append(side[: np.count_nonzero(falls > -_DROP) + 2])
        marks = np.append(self.breaks - self.peak, [0, limit])
        if self.patience is not None and not len(self.breaks):
            marks = np.append(marks, self.patience.mean * 2.0 ** np.arange(-12, 6) - self.peak)
        return np.unique(np.concatenate([*sides, marks[(marks >= sides[0][-1]) & (marks <= sides[1][-1])]]))

    def _integrate(self, edges: Floats, limit: float) -> tuple[Floats, float, np.ndarray]:
        """The integrals behind `Shares`, the log density at the first edge, and which panels to split."""
        left, span = edges[:-1], np.diff(edges)
        # Each panel's nodes must see its own side of a jump, whatever the rounding.
        piece = np.searchsorted(self.breaks - self.peak, left, "right")
        low, high = np.append(0, self.breaks)[piece], np.append(np.nextafter(self.breaks, 0), np.inf)[piece]
        v = np.clip(self.peak + (left[:, None] + span[:, None] * NODES), low[:, None], high[:, None])
        slope, stay, leave, blocked = self._terms(v)
        width = span / self.service
        rise = slope @ RUNNING * width[:, None]
        top = np.searchsorted(edges, 0)
        starts = np.concatenate([-np.cumsum(rise[:top, -1][::-1])[::-1], [0], np.cumsum(rise[top:-1, -1])])
        log_density = starts[:, None] + rise
        log_density -= log_density.max()
        density = np.exp(log_density)
        served = density * stay
        waited = (self._limited(v[:, 0]) / self.service)[:, None] + stay @ RUNNING * width[:, None]
        early = (edges[1:] <= limit)[:, None]
        parts = (
            served,
            density * leave,
            density * blocked,
            served * early,
            served * (v / self.service),
            density * waited,
        )
        totals = np.array([part @ WEIGHTS @ width for part in parts])
        rough = (_error(slope) * width > _TOLERANCE) & (log_density.max(axis=1) > -_DROP)
        for part, total in zip(parts, totals, strict=True):
            rough |= (_error(part) - 1e-315) * width > _TOLERANCE * total
        return totals, float(log_density[0, 0]), rough


def _error(values: Floats) -> Floats:
    return np.abs(values @ LAST_TERMS) @ np.ones(2)
