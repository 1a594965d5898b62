"""The choice of a number of servers, from any way of evaluating one."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from mdp.errors import ConvergenceError, InputError
from policies.staffing.cheapest import cheapest, near_best
from policies.staffing.counts import Candidate, Counts
from policies.staffing.fewest import fewest, fractional
from policies.staffing.goals import Cost, Target
from queues.frozen import FrozenMapping
from queues.result import Result
from queues.stations.evaluation import Evaluation
from queues.stations.load import MAX_SERVERS


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class Staffing(Result):
    """How many servers to have. With units, times are seconds and the cost is per second."""

    servers: int
    cost: float | None
    fewest_servers: int
    """The fewest that meet the target; a cost may call for more."""
    fractional_servers: float | None
    """Where the binding limit of the target is met, interpolating linearly."""
    scheduled: float
    """servers / (1 - shrinkage)."""
    evaluation: Evaluation
    """The station's figures with that many servers."""
    neighbours: Mapping[int, Candidate]
    """Up to two counts on each side."""
    near_best: tuple[int, int] | None
    """The range of counts around the answer that meet the target and cost at most 1% more."""
    method: str
    formula: str
    exact: bool
    """Whether every figure that decided the answer is exact."""
    load: float
    """The offered load: how many servers all the arrivals would keep busy."""
    target: Target
    prices: Cost | None
    warnings: tuple[str, ...]
    _counts: Counts
    poisson: Candidate | None = None
    """Beside a replay, the count that the Poisson formula chooses, and how it fares in the replay."""

    @cached_property
    def curve(self) -> Mapping[int, Candidate]:
        """About a dozen counts around the answer, in order. They are evaluated on first use."""
        step = max(1, self._counts.stride // 2)
        first = self.servers - step * min(6, (self.servers - self._counts.least) // step)
        return _candidates(self._counts, range(first, first + 13 * step, step))


def choose_servers(
    evaluate_at: Callable[[int], Evaluation],
    target: Target,
    cost: Cost | None = None,
    *,
    load: float,
    arrival_rate: float,
    least: int = 0,
    most: int = MAX_SERVERS,
    monotone_wait: bool = False,
    warnings: Iterable[str] = (),
) -> Staffing:
    """The fewest servers from `least` to `most` that meet the target or, given a cost, the cheapest that do.

    `evaluate_at` may be a formula, a simulation or a replay: nothing is assumed of the arrivals. `load` is the
    arrival rate times the mean service time, and `least` the fewest servers that are stable. `monotone_wait` promises
    that one more server never lengthens the mean wait of those served.
    """
    counts = Counts(evaluate_at, load, arrival_rate, target, cost, least, most)
    if cost and not math.isfinite(2 * counts.price(most, 1.0)):
        raise InputError(f"{cost} is too large to add up; give the prices in a larger unit of money")
    low, doubts = fewest(counts, monotone_wait) if load else (least, [])
    servers = cheapest(counts, low) if cost and load else low
    chosen = counts.candidate(servers)
    deciding = [chosen.evaluation, *(seen for m, seen in counts.seen.items() if cost or m == servers - 1)]
    weakest = next((evaluation for evaluation in deciding if not evaluation.exact), chosen.evaluation)
    if any(evaluation.intervals for evaluation in deciding):
        doubts += _chance(counts, low)
    return Staffing(
        servers=servers,
        cost=chosen.cost,
        fewest_servers=low,
        fractional_servers=fractional(counts, low) if target.limits else None,
        scheduled=servers / (1 - target.shrinkage),
        evaluation=chosen.evaluation,
        neighbours=_candidates(counts, (servers + step for step in (-2, -1, 1, 2))),
        near_best=near_best(counts, low, servers) if cost else None,
        method=weakest.method,
        formula=weakest.formula,
        exact=weakest.exact,
        load=load,
        target=target,
        prices=cost,
        warnings=tuple(dict.fromkeys((*warnings, *doubts, *chosen.evaluation.warnings, *weakest.warnings))),
        _counts=counts,
    )


def _chance(counts: Counts, fewest_servers: int) -> Iterator[str]:
    yield "The choice rests on simulated estimates."
    for servers in (fewest_servers - 1, fewest_servers):
        for limit in counts.target.limits if servers in counts.seen else ():
            if limit.in_doubt(counts.seen[servers].intervals):
                yield f"The simulation cannot tell whether {servers:,} servers meet {limit}; raise its customers."


def _candidates(counts: Counts, wanted: Iterable[int]) -> Mapping[int, Candidate]:
    found = {}
    for servers in wanted:
        if counts.least <= servers <= counts.most:
            # These only illustrate the answer, which stands even if the method cannot reach one of them.
            with suppress(InputError, ConvergenceError):
                found[servers] = counts.candidate(servers)
    return FrozenMapping(found)
