"""The gamma family, and mixtures of exponentials."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from queues.distributions.base import Distribution, Floats, PhaseType, parse_probabilities
from queues.units import parse_count, parse_list, parse_number, parse_time, same_units

_MOST_PHASES = 2000


class GammaFamily(Distribution):
    """Density proportional to t^(shape - 1) exp(-t / scale)."""

    shape: float

    @property
    def scale(self) -> float:
        return self.mean / self.shape

    def simplest(self) -> Distribution:
        k = round(self.shape)
        if not math.isclose(k, self.shape, rel_tol=1e-14):
            return self
        return Exponential(self.mean) if k == 1 else Erlang(k, self.mean)

    def phase_type(self) -> PhaseType | None:
        k = round(self.shape)
        if k > _MOST_PHASES or not math.isclose(k, self.shape, rel_tol=1e-14):
            return None
        return PhaseType(np.eye(1, k)[0], (np.eye(k, k, 1) - np.eye(k)) / self.scale)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.gamma(self.shape, self.scale, size)

    def _survival(self, t: Floats) -> Floats:
        return special.gammaincc(self.shape, t / self.scale)

    def _cdf(self, t: Floats) -> Floats:
        return special.gammainc(self.shape, t / self.scale)

    def _log_cdf(self, t: Floats) -> Floats:
        result, a = np.log(self._cdf(t)), self.shape
        x = t[tiny := result < -600] / self.scale
        result[tiny] = a * np.log(x) - x - special.gammaln(a + 1) + np.log(special.hyp1f1(1, a + 1, x))
        return result

    def _limited_mean(self, t: Floats) -> Floats:
        return self.mean * special.gammainc(self.shape + 1, t / self.scale) + t * self._survival(t)

    def _excess_mean(self, t: Floats) -> Floats:
        a, x, survival = self.shape, t / self.scale, self._survival(t)
        result = self.mean * special.gammaincc(a + 1, x) - t * survival
        # Those two terms cancel in the tail, where Legendre's continued fraction gives the mean residual life.
        if (far := x > a + 4 * math.sqrt(a) + 4).any():
            tail, fraction = x[far], np.zeros(far.sum())
            for i in range(60, 0, -1):
                fraction = i * (i - a) / (tail + 2 * i + 1 - a - fraction)
            result[far] = self.scale * survival[far] * (1 - fraction)
        return result

    def _quantile(self, p: Floats) -> Floats:
        return self.scale * special.gammaincinv(self.shape, p)

    def _log_laplace(self, s: Floats) -> Floats:
        return -self.shape * np.log1p(s * self.scale)

    def _laplace_complement(self, s: Floats) -> Floats:
        return -np.expm1(self._log_laplace(s))


@dataclass(frozen=True, init=False, repr=False)
class Exponential(GammaFamily):
    """P(X > t) = exp(-t / mean)."""

    dist = "exponential"
    mean: float

    def __init__(self, mean: float | str) -> None:
        self._set(mean=parse_time(mean, "mean", positive=True), scv=1.0, shape=1.0)

    def _survival(self, t: Floats) -> Floats:
        return np.exp(-t / self.mean)

    def _cdf(self, t: Floats) -> Floats:
        return -np.expm1(-t / self.mean)

    def _limited_mean(self, t: Floats) -> Floats:
        return self.mean * self._cdf(t)

    def _excess_mean(self, t: Floats) -> Floats:
        return self.mean * self._survival(t)


@dataclass(frozen=True, init=False, repr=False)
class Erlang(GammaFamily):
    """The sum of k like exponential phases; `mean` is that of the sum."""

    dist = "erlang"
    k: int
    mean: float

    def __init__(self, k: int, mean: float | str) -> None:
        k = parse_count(k, "k", positive=True)
        self._set(k=k, mean=parse_time(mean, "mean", positive=True), scv=1 / k, shape=float(k))


@dataclass(frozen=True, init=False, repr=False)
class Gamma(GammaFamily):
    """The gamma distribution of shape 1 / scv."""

    dist = "gamma"
    mean: float
    scv: float

    def __init__(self, mean: float | str, scv: float) -> None:
        scv = parse_number(scv, "scv", positive=True)
        self._set(mean=parse_time(mean, "mean", positive=True), scv=scv, shape=1 / scv)


@dataclass(frozen=True, init=False, repr=False)
class Hyperexponential(Distribution):
    """An exponential time whose mean is drawn from `means`."""

    dist = "hyperexponential"
    _time_fields = ("means",)
    means: tuple[float, ...]
    probabilities: tuple[float, ...]

    def __init__(self, means: object, probabilities: object) -> None:
        times = tuple(parse_time(mean, "means", positive=True) for mean in parse_list(means, "means"))
        same_units({f"means[{i}]": mean for i, mean in enumerate(times)})
        self._set(means=times, probabilities=parse_probabilities(probabilities, len(times), "means"))
        m, p = self._branches()
        self._set(mean=self._time(float(p @ m)), scv=float(2 * p @ (m / (p @ m)) ** 2 - 1))

    def simplest(self) -> Distribution:
        means = self._branches()[0]
        return Exponential(self._time(means[0])) if np.all(means == means[0]) else self

    def phase_type(self) -> PhaseType:
        means, probabilities = self._branches()
        return PhaseType(probabilities, np.diag(-1 / means))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.choice(self.means, size, p=self.probabilities) * rng.standard_exponential(size)

    def _branches(self) -> tuple[Floats, Floats]:
        probabilities = np.array(self.probabilities)
        return np.array(self.means)[probabilities > 0], probabilities[probabilities > 0]

    def _survival(self, t: Floats) -> Floats:
        m, p = self._branches()
        return np.minimum(np.exp(-t[:, None] / m) @ p, 1)

    def _cdf(self, t: Floats) -> Floats:
        m, p = self._branches()
        return np.minimum(-np.expm1(-t[:, None] / m) @ p, 1)

    def _limited_mean(self, t: Floats) -> Floats:
        m, p = self._branches()
        return -np.expm1(-t[:, None] / m) @ (p * m)

    def _excess_mean(self, t: Floats) -> Floats:
        m, p = self._branches()
        return np.exp(-t[:, None] / m) @ (p * m)

    def _quantile(self, p: Floats) -> Floats:
        means = self._branches()[0]
        # The quantiles of the fastest and the slowest branch enclose the mixture's.
        low, high = -means.min() * np.log1p(-p), -means.max() * np.log1p(-p)
        for _ in range(64):
            middle = np.sqrt(low) * np.sqrt(high)
            short = np.where(p < 0.5, self._cdf(middle) < p, self._survival(middle) > 1 - p)
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return high

    def _log_laplace(self, s: Floats) -> Floats:
        m, p = self._branches()
        return np.log(1 / (1 + s[:, None] * m) @ p)

    def _laplace_complement(self, s: Floats) -> Floats:
        m, p = self._branches()
        return np.minimum(1 / (1 + 1 / (s[:, None] * m)) @ p, 1)
