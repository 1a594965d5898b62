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
    """The cheapest split of exactly `total` whose price is at most `budget`. There must be one.

    The budget gets a worth of its own: the least, by bisection, at which marginal allocation keeps within it.
    """
    for curve in curves:
        curve.learn(np.arange(len(curve.costs)))
    ones, premiums = np.ones(len(curves)), prices - prices.min()

    def charged(charge: float) -> list[Curve]:
        pairs = zip(curves, premiums, strict=True)
        return [Curve(c.floor, c.costs + charge * extra * np.arange(len(c.costs)), c.known) for c, extra in pairs]

    high = (
        4 * (max(curve.costs.max() for curve in curves) or 1.0) / np.diff(np.unique(prices)).min(initial=prices.max())
    )
    low = high * 1e-200
    for _ in range(32):
        middle = math.sqrt(low) * math.sqrt(high)
        fits = prices @ _marginal(charged(middle), ones, total, ones, spend_all=True)[0] <= budget
        low, high = (low, middle) if fits else (middle, high)
    split, worth = _marginal(charged(high), ones, total, ones, spend_all=True)
    regrets = _regrets(charged(high), worth * ones, split)
    gap = high * (budget - prices @ split) + sum(each[place] for each, place in zip(regrets, split, strict=True))
    scale = max(gap, high * premiums.max()) or 1.0
    places = [np.flatnonzero(each <= gap + 1e-9 * scale + ROUNDING * _cost(curves, split)) for each in regrets]
    changes = [
        (each[kept] - high * premium * (kept - place)) / scale
        for each, kept, premium, place in zip(regrets, places, premiums, split, strict=True)
    ]
    return Split(integer_program(places, changes, prices, budget, total), INTEGER)


def _shortlist(
    curves: Sequence[Curve], prices: np.ndarray, limit: float, preferred: np.ndarray, *, spend_all: bool
) -> _Shortlist:
    while True:
        split, worth = _marginal(curves, prices, limit, preferred, spend_all)
        if sum(_learn_around(curve, place) for curve, place in zip(curves, split.tolist(), strict=True)):
            continue
        regrets = _regrets(curves, worth * prices, split)
        gap = worth * (limit - prices @ split) + sum(each[place] for each, place in zip(regrets, split, strict=True))
        noise = ROUNDING * (_cost(curves, split) + (0 if spend_all else 2 * worth * limit))
        if gap <= noise:
            return _Shortlist(split, worth, 0.0, [], [])
        places = [np.flatnonzero(each <= gap + noise) for each in regrets]
        if not sum(curve.improve(kept) for curve, kept in zip(curves, places, strict=True)):
            return _Shortlist(split, worth, gap, places, [r[kept] for r, kept in zip(regrets, places, strict=True)])


def _regrets(curves: Sequence[Curve], charges: np.ndarray, split: np.ndarray) -> list[np.ndarray]:
    """Charges are counted from the split, so that a small cost near it is not rounded away."""
    charged = (
        curve.costs + charge * (np.arange(len(curve.costs)) - place)
        for curve, charge, place in zip(curves, charges, split, strict=True)
    )
    return [each - each.min() for each in charged]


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
    return curve.improve(np.arange(max(place - reach, 0), min(place + reach + 1, len(curve.costs))))


def _cost(curves: Sequence[Curve], split: np.ndarray) -> float:
    return math.fsum(curve.costs[place] for curve, place in zip(curves, split, strict=True))
