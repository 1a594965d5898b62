"""The lognormal and uniform distributions."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from mdp.errors import InputError
from queues.distributions.base import Distribution, Floats
from queues.units import parse_number, parse_time, same_units, shown


@dataclass(frozen=True, init=False, repr=False)
class Lognormal(Distribution):
    """X = median * exp(sigma Z), with Z standard normal; `mean` and `scv` are those of X."""

    dist = "lognormal"
    mean: float
    scv: float

    def __init__(self, mean: float | str, scv: float) -> None:
        self._set(mean=parse_time(mean, "mean", positive=True), scv=parse_number(scv, "scv", positive=True))

    @property
    def sigma(self) -> float:
        return math.sqrt(math.log1p(self.scv))

    @property
    def median(self) -> float:
        return self.mean / math.sqrt(1 + self.scv)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.lognormal(math.log(self.median), self.sigma, size)

    def _score(self, t: Floats) -> Floats:
        return np.log(t / self.median) / self.sigma

    def _survival(self, t: Floats) -> Floats:
        return special.ndtr(-self._score(t))

    def _cdf(self, t: Floats) -> Floats:
        return special.ndtr(self._score(t))

    def _log_cdf(self, t: Floats) -> Floats:
        return special.log_ndtr(self._score(t))

    def _limited_mean(self, t: Floats) -> Floats:
        z = self._score(t)
        return self.mean * special.ndtr(z - self.sigma) + t * special.ndtr(-z)

    def _excess_mean(self, t: Floats) -> Floats:
        z = self._score(t)
        result = self.mean * special.ndtr(self.sigma - z) - t * special.ndtr(-z)
        # In the tail the factor that both terms share is taken out before they are subtracted.
        tail = z[far := z > self.sigma] / math.sqrt(2)
        ratios = special.erfcx(tail - self.sigma / math.sqrt(2)) - special.erfcx(tail)
        result[far] = t[far] * np.exp(-(tail**2)) * ratios / 2
        return result

    def _quantile(self, p: Floats) -> Floats:
        return self.median * np.exp(self.sigma * special.ndtri(p))

    def _log_laplace(self, s: Floats) -> Floats:
        """The trapezoidal rule in Z about the saddle point -w / sigma, where w exp(w) = s median sigma^2."""
        sigma = self.sigma
        saddles = special.wrightomega(np.log(s) + math.log(self.median * sigma**2))
        step = min(0.2 / sigma, 0.3 / math.sqrt(1 + saddles.max()))
        u = step * np.arange(-math.ceil(10 / step), math.ceil(10 / step) + 1)
        bend = (np.expm1(sigma * u) - sigma * u) / sigma**2
        sums = np.array([np.exp(-w * bend - u**2 / 2).sum() for w in saddles])
        return np.log(sums * step / math.sqrt(2 * math.pi)) - saddles * (1 + saddles / 2) / sigma**2

    def _laplace_complement(self, s: Floats) -> Floats:
        step = min(0.2 / self.sigma, 0.3)
        z = step * np.arange(-math.ceil(10 / step), math.ceil((10 + self.sigma) / step) + 1)
        times, weights = self.median * np.exp(self.sigma * z), np.exp(-(z**2) / 2)
        return np.minimum(np.array([-np.expm1(-rate * times) @ weights for rate in s]) / weights.sum(), 1)


@dataclass(frozen=True, init=False, repr=False)
class Uniform(Distribution):
    """Equally likely anywhere from `low` to `high`."""

    dist = "uniform"
    _time_fields = ("low", "high")
    low: float
    high: float

    def __init__(self, low: float | str, high: float | str) -> None:
        self._set(low=parse_time(low, "low"), high=parse_time(high, "high"))
        same_units(self.quantities())
        if self.low >= self.high:
            raise InputError(f'low = {shown(low)} must be below high = {shown(high)}; a fixed time is "deterministic"')
        mean = self.low / 2 + self.high / 2
        self._set(mean=self._time(mean), scv=(self._width / mean) ** 2 / 12)

    @property
    def _width(self) -> float:
        return self.high - self.low

    def breakpoints(self) -> Floats:
        return np.array([self.low, self.high])

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.uniform(self.low, self.high, size)

    def _survival(self, t: Floats) -> Floats:
        return np.clip((self.high - t) / self._width, 0, 1)

    def _cdf(self, t: Floats) -> Floats:
        return np.clip((t - self.low) / self._width, 0, 1)

    def _limited_mean(self, t: Floats) -> Floats:
        passed = self._cdf(t)
        return np.minimum(t, self.low) + self._width * passed * (1 - passed / 2)

    def _excess_mean(self, t: Floats) -> Floats:
        return np.maximum(self.low - t, 0) + self._width * self._survival(t) ** 2 / 2

    def _quantile(self, p: Floats) -> Floats:
        return self.low + self._width * p

    def _log_laplace(self, s: Floats) -> Floats:
        return np.log(special.exprel(-s * self._width)) - s * self.low

    def _laplace_complement(self, s: Floats) -> Floats:
        y = s * self._width
        small = np.minimum(y, 1)
        spread = np.where(y < 1, small / 2 * special.hyp1f1(1, 3, -small), 1 - special.exprel(-y))
        return -np.expm1(-s * self.low) + np.exp(-s * self.low) * spread
