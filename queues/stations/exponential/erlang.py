"""Erlang B, C and A in closed form. Arguments broadcast, and a value costs the same at any size."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mdp.errors import InputError, suggest
from queues.stations.exponential.poisson import Floats, log_odds, log_term, upper_sum

FIGURES = ("loss_probability", "wait_probability", "mean_wait_served", "service_level", "occupancy")
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(28)
_NODES = (1 + _NODES) / 2
_DROP = 27.0  # A density is followed until it has fallen by exp(-_DROP).


def erlang_b(load: ArrayLike, servers: ArrayLike) -> Any:
    """The loss probability of M/G/m/0: (a^m / m!) / sum of a^k / k! for k <= m. It is 1 without servers.

    The load a is the arrival rate times the mean service time.
    """
    shape, (a, m) = _checked(load=load, servers=servers)
    return _shaped(special.expit(log_odds(a, m)), shape)


def log_erlang_b(load: ArrayLike, servers: ArrayLike) -> Any:
    """The logarithm of `erlang_b`, also where that underflows; -inf with servers but no load."""
    shape, (a, m) = _checked(load=load, servers=servers)
    return _shaped(special.log_expit(log_odds(a, m)), shape)


def erlang_c(load: ArrayLike, servers: ArrayLike) -> Any:
    """The probability of waiting in M/M/m: m B / (m - a + a B), and 1 at or above capacity."""
    shape, (a, m) = _checked(load=load, servers=servers)
    result, stable = np.ones(a.shape), a < m
    result[stable] = special.expit(_patient_odds(a[stable], m[stable]))
    return _shaped(result, shape)


def erlang_a(load: ArrayLike, servers: ArrayLike, patience: ArrayLike) -> Any:
    """The loss probability of M/M/m+M. `patience` is its mean, in mean service times; 0 gives `erlang_b`."""
    shape, (a, m, mean) = _checked(load=load, servers=servers, patience=patience)
    result, staffed = np.ones(a.shape), m > 0
    result[staffed] = _impatient(a[staffed], m[staffed], mean[staffed], a[staffed], ())["loss_probability"]
    return _shaped(result, shape)


def loss_bounds(load: ArrayLike, servers: ArrayLike) -> tuple[Any, Any]:
    """max(0, 1 - m / a) and Erlang's B, which enclose the loss for any service, patience and waiting room."""
    shape, (a, m) = _checked(load=load, servers=servers)
    low = np.divide(a - m, a, out=(m == 0).astype(float), where=a > m)
    return _shaped(low, shape), _shaped(np.maximum(special.expit(log_odds(a, m)), low), shape)


def erlang_figures(
    arrival_rate: ArrayLike,
    service_mean: ArrayLike,
    servers: ArrayLike,
    patience_mean: ArrayLike | None = None,
    within: ArrayLike | None = None,
    *,
    only: tuple[str, ...] | None = None,
) -> dict[str, Floats]:
    """The `FIGURES` of Erlang A, or of Erlang C without `patience_mean`; `only` names those wanted.

    The service level is left out without `within`. Where nobody arrives it is 1 and the other figures are 0.
    Otherwise, without servers or with an unstable Erlang C queue, it is 0, the mean wait is infinite, and the
    wait probability and occupancy are 1. Nobody is lost under Erlang C.
    """
    for name in only or ():
        if name not in FIGURES:
            raise InputError(f'only names "{name}", which is unknown; {suggest(name, FIGURES)}')
    names = tuple(n for n in (FIGURES if only is None else only) if n != "service_level" or within is not None)
    shape, (rate, service, m, patience, limit) = _checked(
        arrival_rate=arrival_rate,
        service_mean=service_mean,
        servers=servers,
        patience_mean=0 if patience_mean is None else patience_mean,
        within=0 if within is None else within,
    )
    load = rate * service
    working = (load > 0) & (m > (load if patience_mean is None else 0))
    a, m, unit = load[working], m[working], service[working]
    if patience_mean is None:
        found = _patient(a, m, limit[working] / unit)
    else:
        found = _impatient(a, m, patience[working] / unit, limit[working] / unit, names)
    swamped = dict(zip(FIGURES, (float(patience_mean is not None), 1.0, np.inf, 0.0, 1.0), strict=True))
    figures = {}
    for name in names:
        values = np.where(load > 0, swamped[name], float(name == "service_level"))
        values[working] = found[name] * unit if name == "mean_wait_served" else np.minimum(found[name], 1)
        figures[name] = values.reshape(shape)
    return figures


def _patient_odds(a: Floats, m: Floats) -> Floats:
    return log_odds(a, m) + np.log(m / (m - a))


def _patient(a: Floats, m: Floats, within: Floats) -> dict[str, Floats]:
    odds = _patient_odds(a, m)
    waits = special.expit(odds)
    level = special.expit(-odds) - waits * np.expm1((a - m) * within)
    return dict(zip(FIGURES, (np.zeros(a.shape), waits, waits / (m - a), level, a / m), strict=True))


def _impatient(a: Floats, m: Floats, patience: Floats, within: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
    """Erlang A in mean service times: k are waiting with weight x^k / ((n + 1) ... (n + k))."""
    hasty = patience < 1e-100
    patience = np.where(hasty, 1e-100, patience)
    n, x = m * patience, a * patience
    log_sum, leaves = upper_sum(n, x)
    odds = log_odds(a, m) + log_sum
    waits, free = special.expit(odds), special.expit(-odds)
    stays = 1 - leaves
    most = x > 2 * n
    stays[most] = -(n[most] / x[most]) * np.expm1(-log_sum[most])
    delayed = np.where(hasty, 0, waits * np.maximum(stays, 0))
    served = free + delayed
    found = {"loss_probability": waits * np.minimum(leaves, 1), "wait_probability": waits, "occupancy": a / m * served}
    if "service_level" in names:
        found["service_level"] = free + delayed * _share_in_time(n + 1, x, within / patience)
    if "mean_wait_served" in names:
        blocks = [_mean_delay(n[i : i + 1024] + 1, x[i : i + 1024]) for i in range(0, len(n) + 1, 1024)]
        found["mean_wait_served"] = delayed / served * patience * np.concatenate(blocks)
    return found


def _share_in_time(n: Floats, x: Floats, t: Floats) -> Floats:
    """P(W <= t) for the density exp(-n w - x e^-w) on w > 0: 1 - P(n, x e^-t) / P(n, x), with P the gamma cdf."""
    y, share = x * np.exp(-t), np.empty(n.shape)
    early, light = y > n, x <= n
    k, top = n[early], special.gammaincc(n[early], x[early])
    share[early] = (special.gammaincc(k, y[early]) - top) / (1 - top)
    k, z = n[light], x[light]
    log_late = upper_sum(k, y[light])[0] - upper_sum(k, z)[0] - k * t[light] - z * np.expm1(-t[light])
    share[light] = -np.expm1(log_late)
    rest = ~(early | light)
    k, z = n[rest], y[rest]
    share[rest] = 1 - np.exp(upper_sum(k, z)[0] + log_term(k, z)) / special.gammainc(k, x[rest])
    return np.clip(share, 0, 1)


def _mean_delay(n: Floats, x: Floats) -> Floats:
    """The mean of the density exp(-n w - x e^-w) on w > 0, by one Gauss rule on each side of its peak."""
    peak, bend = np.log(np.maximum(x / n, 1)), np.clip(x, 1e-200, n)
    right = _DROP / bend + np.sqrt(2 * _DROP / bend)
    right = np.minimum(right, _DROP / np.maximum(n - bend, 1e-200))
    for _ in range(2):
        fall = np.expm1(-right)
        right -= (n * right + bend * fall - _DROP) / (n - bend - bend * fall)
    left = np.minimum(peak, np.log1p(_DROP / n + np.sqrt(2 * _DROP / n)))
    mass, moment = np.zeros(n.shape), np.zeros(n.shape)
    for reach in (right, -left):
        rows = reach != 0
        back = -reach[rows, None] * _NODES
        density = np.exp(n[rows, None] * back - bend[rows, None] * np.expm1(back))
        width = np.abs(reach[rows])
        mass[rows] += width * (density @ _WEIGHTS)
        moment[rows] += width * reach[rows] * (density @ (_WEIGHTS * _NODES))
    return peak + moment / mass


def _checked(**given: ArrayLike) -> tuple[tuple[int, ...], list[Floats]]:
    """The common shape of the arguments, and each as a flat array of that size."""
    arrays = []
    for key, value in given.items():
        kind = "a whole number" if key == "servers" else "a finite number"
        try:
            if np.asarray(value).dtype.kind not in "iufO" or value is None:
                raise TypeError
            array = np.asarray(value, float)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{key} = {value!r:.60} must be {kind} without a unit, or an array of them") from None
        good = (array >= 0) & (array < np.inf)
        if key == "servers":
            good &= array == np.floor(array)
        if not good.all():
            raise InputError(f"{key} = {array[~good].flat[0]:g} must be {kind}, at least 0")
        arrays.append(array)
    try:
        spread = np.broadcast_arrays(*arrays)
    except ValueError:
        shapes = ", ".join(f"{key} {array.shape}" for key, array in zip(given, arrays, strict=True) if array.ndim)
        raise InputError(f"the shapes do not match: {shapes}; give equal lengths or single numbers") from None
    return spread[0].shape, [array.ravel() for array in spread]


def _shaped(values: Floats, shape: tuple[int, ...]) -> Any:
    return values.reshape(shape) if shape else float(values[0])
