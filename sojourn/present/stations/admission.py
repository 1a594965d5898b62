"""The answer to `admit`."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

from policies.overload import Admission
from sojourn.present.page import Grid, Page, percent, rate
from sojourn.present.stations.evaluation import from_log, log_fields

_KEYS = ("threshold", "goodput", "rejection_probability", "method", "exact", "capped", "success", "discount_rate")
_GEOMETRIC = ("approximate_goodput", "exact_threshold", "approximation_cost")


def fields(result: Admission) -> dict[str, Any]:
    return {
        "task": "admit",
        **{key: getattr(result, key) for key in (*_KEYS, *_GEOMETRIC)},
        "curve_thresholds": tuple(result.curve_thresholds),
        "goodput_curve": result.goodput_curve,
        "rejection_curve": result.rejection_curve,
        **({"customers": result.customers} if result.customers else {}),
        **({"intervals": dict(result.intervals)} if result.intervals else {}),
        **log_fields(result.station),
    }


def page(result: Admission) -> Page:
    best, units = result.threshold, result.units
    body: list[str | Grid] = [
        f"Completions in time then run at {rate(result.goodput, units)}{'' if units else ' per unit of time'}, "
        f"and the share of arrivals rejected is {percent(result.rejection_probability)}."
    ]
    if result.capped:
        body.append("That fills the waiting room, which is what limits it.")
    if result.approximation_cost is not None:
        body.append(
            f"That threshold comes from the geometric approximation. The exact one is {result.exact_threshold}; "
            f"the approximation costs {rate(result.approximation_cost, units)} in goodput."
        )
    if result.intervals:
        low, high = (rate(end, units) for end in result.intervals["goodput"])
        body.append(f"The goodput's 95% interval is from {low} to {high}.")
    return Page(f"Admit while fewer than {best:,} are present.", [*body, _grid(result)], _method(result))


def _grid(result: Admission) -> Grid:
    """The threshold, its neighbours, and the nearest on the curve to half and twice it."""
    best, thresholds = result.threshold, result.curve_thresholds
    wanted = (best // 2, best - 1, best, best + 1, 2 * best)
    rows = [
        [
            f"{thresholds[place]:,}",
            rate(result.goodput_curve[place], result.units),
            percent(result.rejection_curve[place]),
            "<- use" * (thresholds[place] == best),
        ]
        for place in sorted({_nearest(thresholds, k) for k in wanted})
    ]
    return Grid([["threshold", "goodput", "rejected", ""], *rows])


def _nearest(thresholds: Sequence[int], wanted: int) -> int:
    above = min(bisect_left(thresholds, wanted), len(thresholds) - 1)
    return min(above, max(above - 1, 0), key=lambda place: abs(thresholds[place] - wanted))


def _method(result: Admission) -> list[str]:
    if result.customers:
        whom = "the log's" if result.method == "replay" else "the same simulated"
        return [
            f"The figures are estimates: {len(result.curve_thresholds) - 1} thresholds were tried on {whom} customers "
            f"({result.customers:,} of them). Service is in order, and late customers are still served.",
            *(from_log(result.station) if result.method == "replay" else ()),
        ]
    method = [
        f"Found by the {result.method.replace('-', ' ')}, with {result.success} success probabilities.",
        "Arrivals are Poisson, service is exponential and in order, and late customers are still served.",
    ]
    if not result.exact:
        method.append("The figures are approximate: a customer's success is reckoned at the speed found on joining.")
    return method
