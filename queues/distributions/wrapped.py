"""Frozen scipy.stats distributions."""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from mdp.errors import InputError
from queues.distributions.atomic import Discrete
from queues.distributions.base import Distribution, Floats
from queues.distributions.continuous import Lognormal, Uniform
from queues.distributions.gamma import Gamma
from queues.distributions.quadrature import gauss_points, integrals, panel_edges
from queues.units import Measured, parse_time, written

_MOST_ATOMS = 2**18


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Scipy(Distribution):
    """`unit` times a draw from `frozen`, a scipy.stats distribution that is never negative and has a finite mean.

    Its tails are as accurate as scipy's own. An infinite variance gives an infinite `scv`. A discrete one is
    tabulated on up to 262,144 values; any chance beyond them, at most 1e-6, is placed at its own mean.
    """

    dist = "scipy"
    _time_fields = ("unit",)
    frozen: Any
    unit: float

    def __init__(self, frozen: Any, unit: float | str = 1.0) -> None:
        if not hasattr(frozen, "dist"):
            if frozen.numargs:
                raise InputError(f"scipy's {frozen.name} lacks its parameters; call it with {frozen.shapes}")
            frozen = frozen.freeze()
        self._set(frozen=frozen, unit=parse_time(unit, "unit", positive=True))
        low, mean, variance = self._ask("support")[0], self._ask("mean"), self._ask("var")
        if np.ndim(low) or np.isnan(low):
            raise InputError(f"{self._name} has invalid parameters; give one valid number for each")
        if low < 0:
            raise InputError(f"{self._name} can be negative; use a distribution that starts at 0 or later")
        if not 0 <= mean < np.inf:
            raise InputError(f"{self._name} has no finite mean; use a lighter tail")
        scv = float(variance / mean**2) if mean else 0.0
        self._set(mean=self._time(mean * self.unit), scv=max(scv, 0.0) if scv > -1e-9 else math.inf)
        self._set(_table=self._tabulated() if hasattr(frozen.dist, "pmf") else None)
        # scipy's objects compare by identity, which a pickled copy would lose.
        self._set(_identity=(self._name, self.unit, self.mean, self.scv, *self.cdf(self.mean * np.arange(1, 9) / 4)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scipy) and vars(self)["_identity"] == vars(other)["_identity"]

    def __hash__(self) -> int:
        return hash(vars(self)["_identity"])

    def __repr__(self) -> str:
        plain = self.unit == 1 and not isinstance(self.unit, Measured)
        return f"Scipy({self._name})" if plain else f"Scipy({self._name}, unit={written(self.unit)!r})"

    def quantities(self) -> dict[str, Any]:
        return {"": self.unit}

    def simplest(self) -> Distribution:
        if self._table is not None:
            return self._table.simplest() if len(self._table.atoms()[0]) == 1 else self
        family = type(self.frozen.dist)
        name = family.__name__.removesuffix("_gen") if family.__module__.startswith("scipy.") else ""
        low, high = self.quantile([0, 1])
        if name == "uniform":
            return Uniform(self._time(low), self._time(high))
        if low == 0 and name in ("expon", "gamma", "erlang", "chi2"):
            return Gamma(self.mean, self.scv).simplest()
        return Lognormal(self.mean, self.scv) if low == 0 and name == "lognorm" else self

    def atoms(self) -> tuple[Floats, Floats]:
        return super().atoms() if self._table is None else self._table.atoms()

    def breakpoints(self) -> Floats:
        ends = self.quantile([0, 1])
        return ends[np.isfinite(ends)] if self._table is None else self._table.breakpoints()

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self.unit * np.asarray(self.frozen.rvs(size=size, random_state=rng), float)

    @property
    def _table(self) -> Discrete | None:
        return vars(self).get("_table")

    @property
    def _name(self) -> str:
        arguments = [*map(str, self.frozen.args), *(f"{key}={value}" for key, value in self.frozen.kwds.items())]
        return f"{self.frozen.dist.name}({', '.join(arguments)})"

    def _ask(self, method: str, *arguments: Any) -> Any:
        # Far in a tail scipy warns of overflows that still lead it to the right limit.
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return getattr(self.frozen, method)(*arguments)

    def _tabulated(self) -> Discrete:
        low, high = self._ask("support")
        if hasattr(self.frozen.dist, "xk"):
            values, mass = self.frozen.dist.xk + (low - self.frozen.dist.xk[0]), self.frozen.dist.pk
            return Discrete([self._time(value) for value in values * self.unit], mass)
        first = max(low, self._ask("ppf", 1e-12) - _MOST_ATOMS // 4)
        values = first + np.arange(int(min(high - first + 1, _MOST_ATOMS)), dtype=float)
        mass = self._ask("pmf", values)
        values, mass = values[mass > 0] * self.unit, mass[mass > 0]
        if (rest := 1 - math.fsum(mass)) > 1e-6:
            raise InputError(f"{self._name} has too many likely values; use a continuous distribution, or samples")
        if rest > 1e-14 and mass[-1] > 1e-40 and (beyond := (self.mean - mass @ values) / rest) > values[-1]:
            values, mass = np.append(values, beyond), np.append(mass, rest)
        kind = Measured if isinstance(self.unit, Measured) else float
        return Discrete(list(map(kind, values)), np.minimum(mass, 1))

    @cached_property
    def _areas(self) -> tuple[Floats, Floats, Floats]:
        """Panel edges, with the integral of the survival function up to each and from each."""
        edges = panel_edges(self)
        areas = integrals(self.survival, edges[:-1], edges[1:])
        # Only a very heavy tail leaves any of the mean beyond the last edge.
        rest = self.mean - areas.sum()
        rest = rest if rest > 1e-9 * self.mean and self.quantile(1) == np.inf else 0.0
        return edges, np.append(0, np.cumsum(areas)), np.append(np.cumsum(areas[::-1])[::-1], 0) + rest

    def _chance(self, method: str, t: Floats, limit: float) -> Floats:
        chance = self._ask(method, t / self.unit)
        return np.clip(np.where(np.isnan(chance), np.where(t > self.mean, limit, 1 - limit), chance), 0, 1)

    def _survival(self, t: Floats) -> Floats:
        return self._chance("sf", t, 0) if self._table is None else self._table.survival(t)

    def _cdf(self, t: Floats) -> Floats:
        return self._chance("cdf", t, 1) if self._table is None else self._table.cdf(t)

    def _log_cdf(self, t: Floats) -> Floats:
        result = np.log(self._cdf(t))
        if self._table is None and (tiny := result < -600).any():
            result[tiny] = np.fmax(self._ask("logcdf", t[tiny] / self.unit), -np.inf)
        return result

    def _at_least(self, t: Floats) -> Floats:
        return self._survival(t) if self._table is None else self._table.at_least(t)

    def _quantile(self, p: Floats) -> Floats:
        return self.unit * np.maximum(self._ask("ppf", p), self._ask("support")[0])

    def _limited_mean(self, t: Floats) -> Floats:
        if self._table is not None:
            return self._table.limited_mean(t)
        edges, before, _ = self._areas
        panel = np.searchsorted(edges, t, "right") - 1
        return before[panel] + integrals(self.survival, edges[panel], np.minimum(t, edges[-1]))

    def _excess_mean(self, t: Floats) -> Floats:
        if self._table is not None:
            return self._table.excess_mean(t)
        edges, _, after = self._areas
        panel = np.searchsorted(edges, t := np.minimum(t, edges[-1]), "left")
        return after[panel] + integrals(self.survival, t, edges[panel])

    def _weighted_times(self, s: float) -> tuple[Floats, Floats]:
        """Nodes, and logarithms of weights, for integrals against s exp(-s t) dt."""
        own, steps = panel_edges(self), np.append(2.0 ** np.arange(-40, 2), np.arange(4, 80, 4)) / s
        edges = np.unique(np.concatenate([own, steps, self.breakpoints()[0] + steps]))
        edges = edges[edges <= min(self.mean * 2 + 800 / s, 1e300)]
        times, weights = gauss_points(edges[:-1], edges[1:])
        return times.ravel(), (np.log(weights) + math.log(s) - s * times).ravel()

    def _log_laplace(self, s: Floats) -> Floats:
        if self._table is not None:
            return self._table.log_laplace(s)
        return np.array([special.logsumexp(w + self.log_cdf(t)) for t, w in map(self._weighted_times, s)])

    def _laplace_complement(self, s: Floats) -> Floats:
        if self._table is not None:
            return self._table.laplace_complement(s)
        result = np.zeros(len(s))
        result[s > 0] = [np.exp(w) @ self.survival(t) for t, w in map(self._weighted_times, s[s > 0])]
        return np.minimum(result, 1)
