"""Distributions on finitely many values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from queues.distributions.base import Distribution, Floats, parse_probabilities
from queues.units import parse_list, parse_time, same_units


class Atomic(Distribution):
    """A step function, read from running sums that start at the nearer end and have only positive terms."""

    _points: Floats
    _mass: Floats
    _below: Floats
    _above: Floats
    _mean_below: Floats
    _excess_at: Floats

    def _tabulate(self, values: object, weights: object) -> None:
        points, index = np.unique(np.asarray(values, float), return_inverse=True)
        mass = np.bincount(index, np.asarray(weights, float))
        points, mass = points[mass > 0], mass[mass > 0]
        below, above = np.append(0, np.cumsum(mass)), np.append(np.cumsum(mass[::-1])[::-1], 0)
        mass, below, above = mass / below[-1], below / below[-1], above / above[0]
        mean = float(mass @ points)
        self._set(_points=points, _mass=mass, _below=below, _above=above)
        self._set(_mean_below=np.append(0, np.cumsum(mass * points)))
        self._set(_excess_at=np.append(np.cumsum((np.diff(points) * above[1:-1])[::-1])[::-1], 0))
        self._set(mean=self._time(mean), scv=float(mass @ (points / mean - 1) ** 2) if mean else 0.0)

    def atoms(self) -> tuple[Floats, Floats]:
        return self._points.copy(), self._mass.copy()

    def simplest(self) -> Distribution:
        return Deterministic(self.mean) if len(self._points) == 1 else self

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self._points[np.searchsorted(self._below[1:], rng.random(size), "right")]

    def _survival(self, t: Floats) -> Floats:
        return self._above[np.searchsorted(self._points, t, "right")]

    def _at_least(self, t: Floats) -> Floats:
        return self._above[np.searchsorted(self._points, t, "left")]

    def _cdf(self, t: Floats) -> Floats:
        return self._below[np.searchsorted(self._points, t, "right")]

    def _limited_mean(self, t: Floats) -> Floats:
        passed = np.searchsorted(self._points, t, "right")
        return self._mean_below[passed] + t * self._above[passed]

    def _excess_mean(self, t: Floats) -> Floats:
        following = np.minimum(np.searchsorted(self._points, t, "right"), len(self._points) - 1)
        return self._excess_at[following] + np.maximum(self._points[following] - t, 0) * self._above[following]

    def _quantile(self, p: Floats) -> Floats:
        # The slack lets 0.7 + 0.1 reach 0.8.
        index = np.searchsorted(self._below[1:], p * (1 - 1e-15), "left")
        return self._points[np.where(p < 1, index, -1)]

    def _log_laplace(self, s: Floats) -> Floats:
        log_mass = np.log(self._mass)
        return np.concatenate([special.logsumexp(log_mass - x * self._points, axis=1) for x in self._columns(s)])

    def _laplace_complement(self, s: Floats) -> Floats:
        return np.minimum(np.concatenate([-np.expm1(-x * self._points) @ self._mass for x in self._columns(s)]), 1)

    def _columns(self, s: Floats) -> list[Floats]:
        """Pieces of `s` small enough to set against every value at once."""
        return np.array_split(s[:, None], min(len(s), 1 + len(s) * len(self._points) // 2**20))


@dataclass(frozen=True, init=False, repr=False)
class Deterministic(Atomic):
    """Always `mean`, which may be 0."""

    dist = "deterministic"
    mean: float

    def __init__(self, mean: float | str) -> None:
        self._set(mean=parse_time(mean, "mean"))
        self._tabulate([self.mean], [1])


@dataclass(frozen=True, init=False, repr=False)
class Discrete(Atomic):
    """Each of `values` with its probability."""

    dist = "discrete"
    _time_fields = ("values",)
    values: tuple[float, ...]
    probabilities: tuple[float, ...]

    def __init__(self, values: object, probabilities: object) -> None:
        times = _parse_values(values)
        self._set(values=times, probabilities=parse_probabilities(probabilities, len(times), "values"))
        self._tabulate(times, self.probabilities)


@dataclass(frozen=True, init=False, repr=False)
class Samples(Atomic):
    """The empirical distribution: each observation is equally likely."""

    dist = "samples"
    _time_fields = ("values",)
    values: tuple[float, ...]

    def __init__(self, values: object) -> None:
        self._set(values=_parse_values(values))
        self._tabulate(self.values, np.ones(len(self.values)))

    def quantities(self) -> dict[str, float]:
        # The values agree on units, so the largest speaks for them all.
        return {"values": self._largest}

    @cached_property
    def _largest(self) -> float:
        return max(self.values)


def _parse_values(values: object) -> tuple[float, ...]:
    times = tuple(parse_time(value, f"values[{i}]") for i, value in enumerate(parse_list(values, "values")))
    if len(set(map(type, times))) > 1:
        same_units({f"values[{i}]": time for i, time in enumerate(times)})
    return times
