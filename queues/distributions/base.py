"""What every distribution offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import fields
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdp.errors import InputError
from queues.units import Measured, like, parse_list, parse_number, parse_share, same_units, seconds_in, written

Floats = NDArray[np.float64]


class PhaseType(NamedTuple):
    """The time to absorption of a chain: P(X > t) = start @ expm(generator * t) @ 1."""

    start: Floats
    generator: Floats


class Distribution(ABC):
    """A random time X >= 0 with a finite `mean`; `scv` is its variance over its squared mean.

    Functions take a number or an array and answer in kind. Each is computed for itself, never as the complement
    of another, so that small values keep their relative accuracy. Subclasses are frozen dataclasses whose fields
    are the keys of a scenario; their private methods see flat arrays of finite arguments that are at least 0.
    """

    dist: ClassVar[str]
    _time_fields: ClassVar[tuple[str, ...]] = ("mean",)
    mean: float
    scv: float

    @property
    def second_moment(self) -> float:
        """E[X^2]."""
        return self.mean * self.mean * (1 + self.scv)

    def survival(self, t: ArrayLike) -> Any:
        """P(X > t)."""
        return _extended(self._survival, t, 1.0, 0.0)

    def cdf(self, t: ArrayLike) -> Any:
        """P(X <= t)."""
        return _extended(self._cdf, t, 0.0, 1.0)

    def log_cdf(self, t: ArrayLike) -> Any:
        """log P(X <= t)."""
        return _extended(self._log_cdf, t, -np.inf, 0.0)

    def at_least(self, t: ArrayLike) -> Any:
        """P(X >= t)."""
        return _extended(self._at_least, t, 1.0, 0.0)

    def limited_mean(self, t: ArrayLike) -> Any:
        """E[min(X, t)]."""
        return _extended(self._limited_mean, t, t, self.mean)

    def excess_mean(self, t: ArrayLike) -> Any:
        """E[max(X - t, 0)]."""
        return _extended(self._excess_mean, t, self.mean - np.asarray(t, float), 0.0)

    def quantile(self, p: ArrayLike) -> Any:
        """The least t in the support with P(X <= t) >= p."""
        shares = np.asarray(p, float)
        if not np.all((shares >= 0) & (shares <= 1)):
            raise InputError(f"a quantile needs p from 0 to 1, not {p!s}")
        return _extended(self._quantile, shares, 0.0, 0.0)

    def laplace_complement(self, s: ArrayLike) -> Any:
        """1 - E[exp(-s X)], for s >= 0."""
        if not np.all(np.asarray(s) >= 0):
            raise InputError(f"a Laplace transform needs s >= 0, not {s!s}")
        return _extended(self._laplace_complement, s, 0.0, self.survival(0.0))

    def log_laplace(self, s: ArrayLike) -> Any:
        """log E[exp(-s X)], for s >= 0."""
        complement = np.asarray(self.laplace_complement(s))
        result, far = np.asarray(np.log1p(-np.minimum(complement, 0.5))), complement > 0.5
        result[far] = _extended(self._log_laplace, np.asarray(s, float)[far], 0.0, self.log_cdf(0.0))
        return result if result.ndim else float(result)

    def atoms(self) -> tuple[Floats, Floats]:
        """The values that have a probability of their own, rising, and those probabilities."""
        return np.empty(0), np.empty(0)

    def breakpoints(self) -> Floats:
        """The times at which the survival function jumps or has a kink, rising. Split integrals there."""
        return self.atoms()[0]

    def phase_type(self) -> PhaseType | None:
        """The exact phase-type form, if there is one small enough to hold."""
        return None

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """Independent draws."""

    def simplest(self) -> "Distribution":
        """The same distribution as a member of the narrowest class that holds it."""
        return self

    def scaled(self, factor: float) -> Self:
        """The distribution of factor * X."""
        factor = parse_number(factor, "factor", positive=True)
        measured = same_units(self.quantities())
        return self._with_times(lambda t: Measured(t * factor) if measured else t * factor)

    def in_unit(self, unit: str) -> Self:
        """This distribution with its bare times read in `unit`."""
        seconds = seconds_in(unit, "unit")
        if same_units(self.quantities()):
            raise InputError(f'unit = "{unit}" is given for times that have units of their own; keep one of the two')
        return self._with_times(lambda t: Measured(t * seconds))

    def quantities(self) -> dict[str, Any]:
        """The times that define it, for `same_units`."""
        return {name: getattr(self, name) for name in self._time_fields}

    def to_mapping(self) -> dict[str, Any]:
        """The table that `as_distribution` reads back to this."""
        return {"dist": self.dist} | {name: _each(_plain, value) for name, value in self._parameters().items()}

    def __repr__(self) -> str:
        parts = []
        for name, value in self._parameters().items():
            long = isinstance(value, tuple) and len(value) > 8
            parts.append(f"{name}=<{len(value)} numbers>" if long else f"{name}={_each(_plain, value)!r}")
        return f"{type(self).__name__}({', '.join(parts)})"

    def _set(self, **values: object) -> None:
        vars(self).update(values)

    def _time(self, value: float) -> float:
        return like(value, self)

    def _parameters(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]

    def _with_times(self, change: Callable[[float], float]) -> Self:
        times = {name: _each(change, getattr(self, name)) for name in self._time_fields}
        return type(self)(**self._parameters() | times)

    def _at_least(self, t: Floats) -> Floats:
        return self._survival(t)

    def _log_cdf(self, t: Floats) -> Floats:
        return np.log(self._cdf(t))

    @abstractmethod
    def _survival(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _cdf(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _limited_mean(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _excess_mean(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _quantile(self, p: Floats) -> Floats: ...

    @abstractmethod
    def _laplace_complement(self, s: Floats) -> Floats: ...

    @abstractmethod
    def _log_laplace(self, s: Floats) -> Floats:
        """Asked only where the transform is below a half."""


def parse_probabilities(probabilities: object, count: int, beside: str) -> tuple[float, ...]:
    """One probability for each of the `count` entries of the key `beside`, summing to 1 within 1e-6."""
    shares = tuple(parse_share(p, "probabilities") for p in parse_list(probabilities, "probabilities"))
    if len(shares) != count:
        raise InputError(f"probabilities has {len(shares)} entries and {beside} has {count}; give one for each")
    if abs((total := math.fsum(shares)) - 1) > 1.000001e-6:
        raise InputError(f"probabilities sum to {total:.10g}; they must sum to 1")
    return shares if abs(total - 1) < 1e-15 else tuple(p / total for p in shares)


def _plain(value: Any) -> Any:
    return written(value) if isinstance(value, float) else value


def _each(change: Callable[[Any], Any], value: Any) -> Any:
    return [change(entry) for entry in value] if isinstance(value, tuple) else change(value)


def _extended(function: Callable[[Floats], Floats], at: ArrayLike, negative: ArrayLike, infinite: float) -> Any:
    """`function` on finite arguments from 0 up, with the given values below 0 and at infinity."""
    x = np.asarray(at, float)
    if np.isnan(x).any():
        raise InputError("a distribution cannot be evaluated at NaN")
    result = np.where(x < 0, np.asarray(negative, float), float(infinite))
    if (inside := (x >= 0) & (x < np.inf)).any():
        # log(0) and an overflowing exponent both lead to the right limit.
        with np.errstate(divide="ignore", over="ignore"):
            result[inside] = function(x[inside])
    return result if result.ndim else float(result)
