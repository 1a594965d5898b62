"""From what a person writes to a distribution."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from mdp.errors import InputError, suggest
from queues.distributions.atomic import Deterministic, Discrete, Samples
from queues.distributions.base import Distribution
from queues.distributions.continuous import Lognormal, Uniform
from queues.distributions.gamma import Erlang, Exponential, Gamma, Hyperexponential
from queues.distributions.wrapped import Scipy
from queues.units import parse_number, parse_time, same_units, shown

SMALLEST, LARGEST = 1e-100, 1e100
"""Of a time or a rate other than 0. Between these, products of three of them are still floats."""
KINDS: dict[str, Any] = {
    kind.dist: kind
    for kind in (Exponential, Deterministic, Erlang, Gamma, Lognormal, Uniform, Hyperexponential, Discrete, Samples)
}


def as_distribution(value: Any, key: str, *, positive: bool = False) -> Distribution:
    """The distribution that `value` describes, in its simplest class. Refusals name `key`.

    `value` is a mean (exponential; 0 is a time that is always 0), a table with `dist`, a list or array of samples,
    a frozen scipy.stats distribution or a `Distribution`. With `positive`, a mean of 0 is refused.
    """
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, str) or not (isinstance(value, Distribution) or _is_scipy(value) or hasattr(value, "__len__")):
        mean = parse_time(value, key, positive=positive)
        demand_in_range(mean, key)
        return Exponential(mean) if mean else Deterministic(mean)
    try:
        distribution = _in_range(_built(value)).simplest()
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    if positive and distribution.mean == 0:
        raise InputError(f"{key} = {distribution!r} is always 0; its mean must be positive")
    return distribution


def demand_in_range(value: float, key: str) -> None:
    if value and not SMALLEST <= value <= LARGEST:
        raise InputError(f"{key} = {value:g} is outside the range from {SMALLEST:g} to {LARGEST:g}; check its unit")


def _in_range(distribution: Distribution) -> Distribution:
    demand_in_range(distribution.mean, "mean")
    if isinstance(distribution, Hyperexponential):
        for mean in distribution.means:
            demand_in_range(mean, "means")
    elif isinstance(distribution, Discrete | Samples):
        demand_in_range(max(distribution.values), "values")
    elif isinstance(distribution, Erlang | Gamma | Lognormal) and not 1e-15 <= distribution.scv <= 1e15:
        remedy = 'use dist = "deterministic"' if distribution.scv < 1 else "it is the variance over the squared mean"
        raise InputError(f"an scv of {distribution.scv:g} is outside the range from 1e-15 to 1e15; {remedy}")
    return distribution


def _is_scipy(value: object) -> bool:
    return hasattr(value, "rvs") and hasattr(value, "ppf")


def _built(value: Any) -> Distribution:
    if isinstance(value, Distribution):
        return value
    if isinstance(value, Mapping):
        return _from_table(dict(value))
    return Scipy(value) if _is_scipy(value) else Samples(value)


def _from_table(table: dict[str, Any]) -> Distribution:
    if "dist" not in table:
        raise InputError(f'the table {shown(table)} lacks the key "dist"; {suggest("", KINDS)}')
    name = table.pop("dist")
    if name == Scipy.dist and _is_scipy(table.get("frozen")) and set(table) <= {"frozen", "unit"}:
        return Scipy(**table)
    if not isinstance(name, str) or name not in KINDS:
        raise InputError(f"dist = {shown(name)} is unknown; {suggest(str(name).lower(), KINDS)}")
    unit, keys = table.pop("unit", None), [field.name for field in fields(KINDS[name])]
    for given in table:
        if given not in keys:
            raise InputError(f'dist = "{name}" has no key "{given}"; {suggest(given, [*keys, "unit"])}')
    if missing := [key for key in keys if key not in table]:
        raise InputError(f'dist = "{name}" needs {" and ".join(missing)}')
    fixed = _fixed_time(name, table)
    distribution = KINDS[name](**table) if fixed is None else Deterministic(fixed)
    return distribution if unit is None else distribution.in_unit(unit)


def _fixed_time(name: str, table: dict[str, Any]) -> float | None:
    """The one value of a family whose parameters leave it no spread."""
    if name == "uniform":
        ends = {key: parse_time(table[key], key) for key in ("low", "high")}
        same_units(ends)
        return ends["high"] if ends["low"] == ends["high"] else None
    if "mean" not in table:
        return None
    mean = parse_time(table["mean"], "mean")
    return mean if parse_number(table.get("scv", 1), "scv") == 0 or mean == 0 else None
