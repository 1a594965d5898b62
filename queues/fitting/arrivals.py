"""Arrival rates through the week, and whether the arrivals are Poisson."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from queues.fitting.log import DAY, HOUR, WEEKDAYS, Log, weekday

WIDTHS = (0.001, 0.01, 0.1, 1.0, 5.0, 20.0, 60.0, 100.0, 300.0, 1200.0)
"""Three of each fill an hour exactly, so a rate that jumps on the hour does not jump within three windows."""
FAR, SURE = 1.5, 4.0
"""Arrivals are far from Poisson if the dispersion is off by this factor, and by this many standard errors."""


class Rate(NamedTuple):
    """One hour of the day, on one weekday or, with None, on all."""

    weekday: str | None
    hour: int
    arrivals: int
    rate: float


@dataclass(frozen=True, kw_only=True)
class Arrivals:
    """Rates are per second."""

    rate: float
    by_hour: tuple[Rate, ...]
    by_weekday: tuple[tuple[str, float], ...]
    by_weekday_and_hour: tuple[Rate, ...]
    variation: float
    """The coefficient of variation of the rate between hours, beyond what chance explains."""
    dispersion: float | None
    """The variance of counts about their local trend, over a Poisson stream's. None if the log cannot tell."""
    window: float | None
    """The length of time over which those counts were taken."""
    poisson: bool | None


class Intervals(NamedTuple):
    start: np.ndarray
    arrivals: np.ndarray
    observed: np.ndarray
    """How much of each the log covers."""
    mean_service: np.ndarray
    """NaN where nobody was served."""


def fit_arrivals(log: Log) -> Arrivals:
    starts, counts, observed, _ = intervals(log, HOUR)
    hours = (starts % DAY // HOUR).astype(int)
    by_hour = tuple(Rate(None, *cell) for cell in _pooled(hours, counts, observed))
    by_weekday, by_both, cells = [], [], hours
    if log.first_day is not None:
        days = weekday(log.first_day, starts)
        cells = 24 * days + hours
        by_weekday = [(WEEKDAYS[day], rate) for day, _, rate in _pooled(days, counts, observed)]
        by_both = [Rate(WEEKDAYS[k // 24], k % 24, count, rate) for k, count, rate in _pooled(cells, counts, observed)]
    rate, pooled = len(log) / log.duration, _pooled(cells, counts, observed)
    # Pearson's statistic exceeds its degrees of freedom by the number of arrivals times the rate's squared variation.
    excess = sum(count * each for _, count, each in pooled) / rate - len(log) - (len(pooled) - 1)
    dispersion, window, poisson = poisson_check(log)
    return Arrivals(
        rate=rate,
        by_hour=by_hour,
        by_weekday=tuple(by_weekday),
        by_weekday_and_hour=tuple(by_both),
        variation=math.sqrt(excess / len(log)) if excess > SURE * math.sqrt(2 * len(pooled)) else 0.0,
        dispersion=dispersion,
        window=window,
        poisson=poisson,
    )


def intervals(log: Log, length: float) -> Intervals:
    """The intervals of the clock that the log covers, wholly or in part. `length` divides a day."""
    days = np.unique(log.spans[:, 0] // DAY)
    starts = (DAY * days[:, None] + np.arange(0, DAY, length)).ravel()
    observed = log.observed(starts, length)
    starts, observed = starts[observed > 0], observed[observed > 0]
    place = np.maximum(np.searchsorted(starts, log.arrival, "right") - 1, 0)
    timed = np.zeros(len(log), bool) if log.service is None else log.served & (log.service > 0)
    work, served = (np.bincount(place[timed], each, len(starts)) for each in (log.service_times, None))
    means = np.divide(work, served, out=np.full(len(starts), np.nan), where=served > 0)
    return Intervals(starts, np.bincount(place, minlength=len(starts)), observed, means)


def poisson_check(log: Log) -> tuple[float | None, float | None, bool | None]:
    """The dispersion at the window that departs most surely from Poisson, that window, and the verdict.

    Given their sum n, a Poisson stream's counts a, b, c in three adjoining windows make (a - 2b + c)^2 average 2n,
    with variance 8n^2 - 6n, whatever the level and the slope of the rate. Windows are whole numbers of the clock's
    ticks, so the rounding of timestamps changes nothing.
    """
    tick, gap = _tick(log.arrival), log.duration / len(log)
    found = []
    for width in WIDTHS:
        if width < tick or abs(math.remainder(width, tick)) > 1e-9 or (width > 300 and gap < 60):
            continue
        cell = ((log.arrival + tick / 2) // width).astype(np.int64)
        triples, place = np.unique(cell // 3, return_inverse=True)
        whole = log.observed(3 * width * triples, 3 * width) > 3 * width * 0.999
        bend = np.bincount(place, np.where(cell % 3 == 1, -2.0, 1.0))[whole]
        n = np.bincount(place)[whole].astype(float)
        if np.count_nonzero(n > 1) >= 20:
            dispersion = float(bend @ bend / (2 * n.sum()))
            errors = abs(dispersion - 1) * 2 * n.sum() / math.sqrt(8 * n @ n - 6 * n.sum())
            far = bool(errors > SURE and not 1 / FAR < dispersion < FAR)
            found.append((far, errors, dispersion, width))
    if not found:
        return None, None, None
    far, _, dispersion, width = max(found)
    return dispersion, width, not far


def _tick(times: np.ndarray) -> float:
    """The longest step, down to a microsecond, of which every time is a multiple."""
    return max(int(np.gcd.reduce(np.rint(times * 1e6).astype(np.int64))), 1) / 1e6


def _pooled(cells: np.ndarray, counts: np.ndarray, observed: np.ndarray) -> list[tuple[int, int, float]]:
    arrivals, time = np.bincount(cells, counts), np.bincount(cells, observed)
    return [(int(k), int(arrivals[k]), float(arrivals[k] / time[k])) for k in np.flatnonzero(time)]
