"""The best entry order of unequal servers, and the best split of their total rate (Saglam and Shahbazov 2007).

With a waiting room, every figure of delay and loss rises with the loss of the same servers without one, as long as
the total rate is fixed. So the loss system decides both questions.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mdp import monitor
from mdp.errors import InputError
from queues.distributions import Distribution, Exponential
from queues.result import Result
from queues.stations import Station
from queues.stations.evaluate import evaluate
from queues.stations.evaluation import Evaluation
from queues.stations.methods import EXACT
from queues.units import like

MAX_FREE, MAX_SEARCHED = 12, 100
"""The most servers whose rates are searched one by one, and the most that are searched at all."""


@dataclass(frozen=True, repr=False, kw_only=True)
class Arrangement(Result):
    """The station as given, with its servers in the best order, and with its total rate split in the best way."""

    given: Evaluation
    order: tuple[int, ...]
    """Positions in `server_rates`, from 0, in the order to try them: fastest first, by Theorem 2."""
    reordered: Evaluation | None
    """None for service that is not exponential, which the theorem does not cover."""
    rates: tuple[float, ...] | None
    """The best split, in entry order, for the station's own kind of entry: random, or else ordered."""
    resplit: Evaluation | None
    proved: bool
    """Whether the split is proved best, and not only the best found."""
    evidence: str
    units: bool
    warnings: tuple[str, ...] = ()


def arrange(station: Station) -> Arrangement:
    """Arrange the station's `server_rates` for the least loss and waiting.

    Under random entry equal rates are best (Theorem 1). Under ordered entry the split is searched for numerically.
    """
    if not isinstance(station, Station):
        raise InputError(f"a Station is needed, not {type(station).__name__}; see sojourn.Station")
    station.require("arrange", "arrivals", "server_rates")
    assert station.server_rates is not None
    if station.method == "simulation" or all(formula.unmet(station) for formula in EXACT):
        raise InputError(
            "arrange needs exact formulas: Poisson arrivals at a constant rate with exponential service, or a loss "
            'system that has one; compare arrangements of this station with task = "evaluate"'
        )
    given, count, total = evaluate(station), len(station.server_rates), math.fsum(station.server_rates)
    order = tuple(np.argsort(-np.array(station.server_rates), kind="stable").tolist())

    def with_rates(rates: Sequence[float], assignment: str) -> Evaluation:
        return evaluate(replace(station, server_rates=tuple(like(r, station) for r in rates), assignment=assignment))

    reordered = None
    if station.service is None or isinstance(station.service, Exponential):
        reordered = with_rates([station.server_rates[place] for place in order], "ordered")
    random = station.assignment == "random"
    shares: np.ndarray | None = np.full(count, 1 / count)
    if proved := random or count == 1 or not station.mean_arrival_rate:
        evidence = "Equal rates are best under random entry (Theorem 1)." if random else "No split does better."
    elif count > MAX_SEARCHED:
        shares, evidence = None, f"The split is not searched for above {MAX_SEARCHED} servers in order."
    else:
        gaps = station.interarrival or Exponential(1 / (station.arrival_rate or 1.0))
        shares, evidence = _search(gaps, np.sort(station.server_rates)[::-1])
    rates = None if shares is None else tuple((total * shares).tolist())
    return Arrangement(
        given=given,
        order=order,
        reordered=reordered,
        rates=rates,
        resplit=None if rates is None else with_rates(rates, "random" if random else "ordered"),
        proved=proved,
        evidence=evidence,
        units=given.units,
        warnings=given.warnings,
    )


def _search(gaps: Distribution, rates: np.ndarray) -> tuple[np.ndarray, str]:
    """The shares of the total with the least loss found under ordered entry, never worse than `rates`."""
    from scipy.optimize import minimize
    from scipy.special import softmax

    count, total, free = len(rates), rates.sum(), len(rates) <= MAX_FREE
    log_loss: Callable[[Distribution, np.ndarray], float] = _log_loss if free else _log_loss_of_many
    if free:
        # The logarithms of the rates fall by one step from each server to the next.
        basis: np.ndarray = -np.tri(count, count - 1, -1)
        starts = [np.zeros(count - 1), np.full(count - 1, 0.7), np.minimum(-np.diff(np.log(rates)), 2)]
    else:
        basis = np.polynomial.chebyshev.chebvander(np.linspace(1, -1, count), 3)[:, 1:]
        starts = [np.array([0.5, 0, 0])]

    def objective(point: np.ndarray) -> float:
        """log(-log(loss)), negated: it keeps its scale whether nearly all are lost or nearly none."""
        monitor.report("searching for the best split of the rate")
        return -math.log(max(-log_loss(gaps, total * softmax(basis @ point)), 1e-300))

    bounds = [(-4.0, 4.0)] * basis.shape[1]
    options = {"ftol": 1e-14, "gtol": 1e-9} if free else {"ftol": 1e-9, "eps": 1e-5, "maxfun": 100}
    ends = [minimize(objective, start, method="L-BFGS-B", bounds=bounds, options=options).x for start in starts]
    found = [np.sort(softmax(basis @ end))[::-1] for end in ends] + [rates / total]
    logs = np.array([log_loss(gaps, total * shares) for shares in found])
    if free:
        agree = int((logs[:-1] <= logs.min() + 1e-6).sum())
        how = f"{agree} of {len(starts)} searches from different starts reached this loss, to one part in a million"
    else:
        how = "the search covered only rates whose logarithm is a cubic in the server's place"
    return found[int(logs.argmin())], f"The split is the best found, not proved best: {how}."


def _log_loss(gaps: Distribution, rates: np.ndarray) -> float:
    """Palm's recursion (11) on every subset's total rate. It is smooth to rounding, as a search needs."""
    sums = np.zeros(1)
    for rate in rates[::-1]:
        sums = np.stack([sums, sums + rate], axis=1).ravel()
    log_odds = np.concatenate([[0.0], np.log(gaps.laplace_complement(sums[1:])) - gaps.log_laplace(sums[1:])])
    log_loss = 0.0
    for _ in rates:
        without, with_server = log_odds[::2], log_odds[1::2]
        log_loss -= np.logaddexp(0, with_server[0])
        log_odds = np.logaddexp(0, with_server) - np.logaddexp(0, -without)
    return float(log_loss)


def _log_loss_of_many(gaps: Distribution, rates: np.ndarray) -> float:
    from queues.stations.unequal import without_waiting

    bare = [like(rate, gaps) for rate in rates.tolist()]
    station = Station(interarrival=gaps, server_rates=bare, assignment="ordered", waiting_room=0)
    return math.log(without_waiting(station).loss_probability or 1e-320)
