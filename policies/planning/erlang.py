"""The searches of `staff` under Erlang C and Erlang A, for many intervals at once. Every load is positive."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from policies.staffing import Cost, Target
from policies.staffing.cheapest import TIE
from policies.staffing.goals import FIGURE_OF
from queues.stations.exponential.erlang import erlang_b, erlang_figures

SMALL_TEAM = 200


def fewest_patient(
    load: np.ndarray, service: np.ndarray, target: Target, within: float | None
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The fewest stable servers that meet the target under Erlang C, and their figures.

    From the first count that might do, Erlang's B follows the recursion B(m + 1) = a B(m) / (m + 1 + a B(m)).
    """
    m = np.floor(load * (1 + 1e-14)) + 1
    if target.max_occupancy is not None:
        m = np.maximum(m, np.floor(load / target.max_occupancy) - 1)
    servers, blocking, rows = np.empty(len(load)), np.empty(len(load)), np.arange(len(load))
    a, mean, blocked = load, service, _blocking(load, m)
    while len(rows):
        servers[rows], blocking[rows] = m, blocked
        met = np.ones(len(rows), bool)
        for limit in target.limits:
            met &= limit.allows(_patient(limit.figure, a, mean, m, blocked, within))
        left = np.flatnonzero(~met)
        rows, a, mean, m = rows[left], a[left], mean[left], m[left] + 1
        overflow = a * blocked[left]
        blocked = overflow / (m + overflow)
    figures = {name: _patient(name, load, service, servers, blocking, within) for name in FIGURE_OF.values()}
    return servers.astype(np.int64), figures


def _blocking(load: np.ndarray, servers: np.ndarray) -> np.ndarray:
    """Erlang's B. For small teams 1 / B(k) = 1 + k / (a B(k - 1)) is quicker than the incomplete gamma function."""
    if servers.max() > SMALL_TEAM or load.min() < 1e-9:
        return erlang_b(load, servers)
    order = np.argsort(servers.astype(np.int16), kind="stable")
    share, inverse, blocking = 1 / load[order], np.ones(len(load)), np.empty(len(load))
    with np.errstate(over="ignore"):
        for k, first in enumerate(np.searchsorted(servers[order], np.arange(1, servers.max() + 1)).tolist(), 1):
            inverse[first:] *= k * share[first:]
            inverse[first:] += 1
    blocking[order] = 1 / inverse
    return blocking


def _patient(
    figure: str, a: np.ndarray, service: np.ndarray, m: np.ndarray, blocked: np.ndarray, within: float | None
) -> Any:
    """A figure of Erlang C, from Erlang's B."""
    if figure in ("occupancy", "loss_probability"):
        return a / m if figure == "occupancy" else np.zeros(len(a))
    waits, clearing = m * blocked / (m - a + a * blocked), (m - a) / service
    return waits / clearing if figure == "mean_wait_served" else 1 - waits * np.exp(-(within or 0.0) * clearing)


@dataclass(frozen=True)
class Impatient:
    """Erlang A stations that differ in their arrival rates and mean service times."""

    rate: np.ndarray
    service: np.ndarray
    patience: float
    within: float | None

    def fewest(self, target: Target) -> np.ndarray:
        """One more server worsens no figure, so doubling steps from the load enclose the answer; halving finds it."""
        load = self.rate * self.service
        if not target.limits:
            return np.zeros(len(load), np.int64)
        failing, meeting = np.full(len(load), -1.0), np.full(len(load), np.inf)
        rows, probe, step = np.arange(len(load)), np.ceil(load), np.ceil(np.sqrt(load) / 2)
        while len(rows):
            met = self._meets(rows, probe, target)
            meeting[rows[met]], failing[rows[~met]] = probe[met], probe[~met]
            rows = rows[meeting[rows] - failing[rows] > 1]
            low, high = failing[rows], meeting[rows]
            below = np.where(low < 0, np.maximum(high - step[rows], 0), np.floor((low + high) / 2))
            probe = np.where(np.isinf(high), low + step[rows], below)
            step *= 2
        return meeting.astype(np.int64)

    def cheapest(self, low: np.ndarray, cost: Cost) -> np.ndarray:
        """The cheapest counts from `low` up, by the branch and bound of `policies.staffing.cheapest`.

        Between evaluated counts l < m < h the loss is at least max(p(h), p(l) - (m - l) / a). All the gaps that
        this floor cannot rule out, of all the intervals, are halved together.
        """
        load, stake = self.rate * self.service, cost.lost_customer * self.rate
        best, tried = np.full(len(load), np.inf), []

        def loss_at(rows: np.ndarray, servers: np.ndarray) -> np.ndarray:
            loss = self._figures(rows, servers, ("loss_probability",))["loss_probability"]
            price = cost.server * servers + stake[rows] * loss
            np.minimum.at(best, rows, price)
            tried.append((rows, servers, price))
            return loss

        every, guess = np.arange(len(load)), np.maximum(low, np.ceil(load + np.sqrt(load)))
        at_low, at_guess = loss_at(every, low), loss_at(every, guess)
        beyond = np.floor(np.minimum(best / cost.server, 2.0**52)) + 1  # Its servers alone cost more than the best.
        rows, left, right = np.tile(every, 2), np.append(low, guess), np.append(guess, beyond)
        left_loss, right_loss = np.append(at_low, at_guess), np.append(at_guess, np.zeros(len(load)))
        while len(rows):
            kink = np.clip(left + load[rows] * (left_loss - right_loss), left + 1, right - 1)
            corners = np.array([left + 1, np.floor(kink), np.ceil(kink)])
            least_loss = np.maximum(right_loss, left_loss - (corners - left) / load[rows])
            floor = (cost.server * corners + stake[rows] * least_loss).min(axis=0)
            keep = (right - left > 1) & (floor < best[rows] * (1 - TIE))
            rows, left, right, left_loss, right_loss = (x[keep] for x in (rows, left, right, left_loss, right_loss))
            middle = np.minimum(np.floor((left + right) / 2), 2 * left + np.ceil(load[rows]) + 1)
            loss = loss_at(rows, middle)
            rows, left, right = np.tile(rows, 2), np.append(left, middle), np.append(middle, right)
            left_loss, right_loss = np.append(left_loss, loss), np.append(loss, right_loss)
        rows, servers, price = map(np.concatenate, zip(*tried, strict=True))
        chosen, tied = np.full(len(load), np.inf), price <= best[rows] * (1 + TIE)
        np.minimum.at(chosen, rows[tied], servers[tied])
        return chosen.astype(np.int64)

    def _figures(self, rows: np.ndarray, servers: np.ndarray, only: tuple[str, ...]) -> dict[str, Any]:
        return erlang_figures(self.rate[rows], self.service[rows], servers, self.patience, self.within, only=only)

    def _meets(self, rows: np.ndarray, servers: np.ndarray, target: Target) -> np.ndarray:
        figures = self._figures(rows, servers, tuple(limit.figure for limit in target.limits))
        met = np.logical_and.reduce([limit.allows(figures[limit.figure]) for limit in target.limits])
        return met if target.max_occupancy is None else met & (servers > 0)
