"""Evaluates, prices and judges numbers of servers, each at most once."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from mdp import monitor
from mdp.errors import InputError
from policies.staffing.goals import Cost, Limit, Target
from queues.stations.evaluation import Evaluation


@dataclass(frozen=True)
class Candidate:
    """A number of servers, and what comes of it."""

    servers: int
    evaluation: Evaluation
    cost: float | None
    meets_target: bool


@dataclass
class Counts:
    """The counts from `least` to `most` of a station that is offered the work of `load` servers."""

    evaluate_at: Callable[[int], Evaluation]
    load: float
    arrival_rate: float
    target: Target
    prices: Cost | None
    least: int
    most: int
    seen: dict[int, Evaluation] = field(default_factory=dict)

    @property
    def stride(self) -> int:
        """A step over which the figures change noticeably: they vary on the scale of the load's square root."""
        return max(1, round(math.sqrt(self.load) / 2))

    @property
    def guess(self) -> int:
        """Where a search starts: the square-root staffing rule."""
        return min(max(math.ceil(self.load) + self.stride, self.least), self.most)

    def at(self, servers: int) -> Evaluation:
        if servers not in self.seen:
            monitor.report(f"Trying {servers:,} servers")
            with monitor.quiet():
                self.seen[servers] = self.evaluate_at(servers)
        return self.seen[servers]

    def figure(self, servers: int, name: str, wanted_by: str) -> float:
        evaluation = self.at(servers)
        if (value := getattr(evaluation, name)) is None:
            raise InputError(
                f'{wanted_by} needs {name}, which method = "{evaluation.method}" ({evaluation.formula}) cannot give '
                f"for this station; use another method, or drop {wanted_by}"
            )
        return value

    def keeps(self, servers: int, limit: Limit) -> bool:
        """Without servers nobody is served, so there is no wait or occupancy to be within a limit."""
        if not servers and self.load and limit.key in ("max_mean_wait", "max_occupancy"):
            return False
        return limit.allows(self.figure(servers, limit.figure, limit.key))

    def meets(self, servers: int) -> bool:
        return all(self.keeps(servers, limit) for limit in self.target.limits)

    def loss(self, servers: int) -> float:
        return self.figure(servers, "loss_probability", "cost")

    def price(self, servers: int, loss: float) -> float:
        """The cost per unit of time: server * m + lost_customer * arrival rate * loss."""
        assert self.prices is not None
        return self.prices.server * servers + self.prices.lost_customer * self.arrival_rate * loss

    def cost(self, servers: int) -> float:
        return self.price(servers, self.loss(servers))

    def candidate(self, servers: int) -> Candidate:
        cost = self.cost(servers) if self.prices else None
        return Candidate(servers, self.at(servers), cost, self.meets(servers))
