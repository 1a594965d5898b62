"""The cheapest point on each of several curves under one limit, whether or not the curves are convex.

Marginal allocation on the curves' convex hulls gives a split x and the worth p of a unit of the limit. Define

    regret_i(k) = cost_i(k) + p price_i k - (the least of that over k).

Any split costs a constant, plus its regrets, plus p times what it leaves unspent. Where that sum is 0 for x, as it is
for convex curves and a total, x is optimal. Otherwise a better split can use only points whose regret is below that
sum, and those few are searched exhaustively. All this holds with lower bounds at the points that are never used.

A split is an array of places on the curves, each counted from the curve's floor.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from policies.allocation.curve import Curve
from policies.allocation.exhaustive import dynamic_program, integer_program

MARGINAL, DYNAMIC, INTEGER = "marginal-allocation", "dynamic-programming", "integer-program"
ROUNDING = 1e-12


class Split(NamedTuple):
    places: np.ndarray
    method: str


class _Shortlist(NamedTuple):
    split: np.ndarray
    worth: float
    gap: float
    """How far the split's cost may be above the least; 0 where that is within rounding."""
    places: list[np.ndarray]
    regrets: list[np.ndarray]


def split_total(curves: Sequence[Curve], total: int, preferred: np.ndarray) -> Split:
    """The cheapest split of exactly `total`. Ties lean towards `preferred`."""
    found = _shortlist(curves, np.ones(len(curves)), total, preferred, spend_all=True)
    if not found.gap:
        return Split(found.split, MARGINAL)
    return Split(dynamic_program(found.places, found.regrets, total), DYNAMIC)


def split_budget(curves: Sequence[Curve], prices: np.ndarray, budget: float) -> Split:
    """The cheapest split whose price is at most `budget`."""
    found = _shortlist(curves, prices, budget, np.zeros(len(curves)), spend_all=False)
    if not found.gap:
        return Split(found.split, MARGINAL)
    scale = max(found.gap, found.worth * prices.min())
    changes = [
        (curve.costs[places] - curve.costs[place]) / scale
        for curve, places, place in zip(curves, found.places, found.split, strict=True)
    ]
    return Split(integer_program(found.places, changes, prices, budget), INTEGER)


def split_both(curves: Sequence[Curve], total: int, prices: np.ndarray, budget: float) -> Split:
    """The cheapest split of exactly `total` whose price is at most `budget`. There must be one."""
    for curve in curves:
        curve.learn(np.arange(min(len(curve.costs), total + 1)))
    scale = sum(curve.costs.max() for curve in curves) or 1.0
    while True:
        places = [np.flatnonzero(curve.costs[: total + 1] <= scale) for curve in curves]
        costs = [curve.costs[kept] / scale for curve, kept in zip(curves, places, strict=True)]
        split = integer_program(places, costs, prices, budget, total)
        # The solver's tolerances are absolute, so a cost far below the scale is solved for again.
        if not 0 < (cost := _cost(curves, split)) < scale / 10:
            return Split(split, INTEGER)
        scale = cost


def _shortlist(
    curves: Sequence[Curve], prices: np.ndarray, limit: float, preferred: np.ndarray, *, spend_all: bool
) -> _Shortlist:
    while True:
        split, worth = _marginal(curves, prices, limit, preferred, spend_all)
        if sum(_learn_around(curve, place) for curve, place in zip(curves, split.tolist(), strict=True)):
            continue
        regrets = []
        for curve, price, place in zip(curves, prices, split, strict=True):
            charged = curve.costs + worth * price * (np.arange(len(curve.costs)) - place)
            regrets.append(charged - charged.min())
        gap = worth * (limit - prices @ split) + sum(each[place] for each, place in zip(regrets, split, strict=True))
        if gap <= (noise := ROUNDING * _cost(curves, split)):
            return _Shortlist(split, worth, 0.0, [], [])
        places = [np.flatnonzero(each <= gap + noise) for each in regrets]
        if not sum(curve.learn(kept) for curve, kept in zip(curves, places, strict=True)):
            return _Shortlist(split, worth, gap, places, [r[kept] for r, kept in zip(regrets, places, strict=True)])


def _marginal(
    curves: Sequence[Curve], prices: np.ndarray, limit: float, preferred: np.ndarray, spend_all: bool
) -> tuple[np.ndarray, float]:
    """Buy servers in order of their saving for the price, on the hulls. Also gives that of the first one not bought."""
    savings = np.concatenate([_hull_savings(curve.costs) / price for curve, price in zip(curves, prices, strict=True)])
    sizes = [len(curve.costs) - 1 for curve in curves]
    excess = np.concatenate([np.arange(size) - place for size, place in zip(sizes, preferred, strict=True)])
    order = np.lexsort((excess, -savings))
    if not spend_all:
        order = order[savings[order] > 0]
    owners = np.repeat(np.arange(len(curves)), sizes)[order]
    bought = int(np.searchsorted(np.cumsum(prices[owners]), limit, side="right"))
    beyond_all = savings.min(initial=0.0) if spend_all else 0.0
    worth = savings[order[bought]] if bought < len(order) else beyond_all
    return np.bincount(owners[:bought], minlength=len(curves)), float(worth)


def _hull_savings(costs: np.ndarray) -> np.ndarray:
    """What each further server saves on the greatest convex curve below `costs`."""
    savings = -np.diff(costs)
    if (np.diff(savings) <= 0).all():
        return savings
    from scipy.optimize import isotonic_regression

    return isotonic_regression(savings, increasing=False).x


def _learn_around(curve: Curve, place: int) -> bool:
    """A loss curve bends over about the root of its servers, so neighbours are learnt too, to save rounds."""
    if curve.known[place]:
        return False
    reach = math.isqrt(curve.floor + place) // 4
    return curve.learn(np.arange(max(place - reach, 0), min(place + reach + 1, len(curve.costs))))


def _cost(curves: Sequence[Curve], split: np.ndarray) -> float:
    return math.fsum(curve.costs[place] for curve, place in zip(curves, split, strict=True))
