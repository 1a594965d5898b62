"""The cheapest number of servers, by branch and bound. The cost need not be convex.

With load a, the loss p(m) is at least 1 - m / a whatever the arrivals, as m servers do at most m servers' work. One
more server neither raises the loss nor adds more than its own work, so between two evaluated counts l < m < h

    p(m) >= max(p(h), p(l) - (m - l) / a, 1 - m / a).

Counts are evaluated until this floor prices all the others at or above the best. Should the evaluated losses break
either rule about one more server, as an approximation's may, the first bound is used alone.
"""

import heapq
import math
from bisect import bisect_left
from itertools import pairwise

from mdp.errors import InputError
from policies.staffing.counts import Counts
from policies.staffing.fewest import first_true

TIE = 1e-12
"""Costs this close, relatively, are equal but for rounding; the fewer servers are then preferred."""
NEAR = 0.01


def cheapest(counts: Counts, low: int) -> int:
    """The cheapest count that meets the target, given the fewest that does."""
    best = _search(counts, low, smooth=True)
    return best if _is_smooth(counts) else _search(counts, low, smooth=False)


def near_best(counts: Counts, low: int, best: int) -> tuple[int, int]:
    """The counts on each side of `best` at which the cost is last within `NEAR` of it, and the target is met."""
    assert counts.prices is not None
    ceiling = counts.cost(best) * (1 + NEAR)
    top = max(best, math.floor(min(ceiling / counts.prices.server, counts.most)))

    def is_near(servers: int) -> bool:
        possible = counts.price(servers, _work_floor(counts, servers)) <= ceiling
        return servers == best or (possible and counts.cost(servers) <= ceiling and counts.meets(servers))

    left = first_true(is_near, low, best, best, counts.stride)
    return left, first_true(lambda m: not is_near(m), best, top, best, counts.stride) - 1


def _search(counts: Counts, low: int, smooth: bool) -> int:
    counts.at(low)
    known = sorted(m for m in counts.seen if m >= low)
    best = min(counts.cost(m) for m in known if counts.meets(m))
    gaps = [_Gap(counts, *ends, smooth) for ends in pairwise([*known, None])]
    heapq.heapify(gaps)
    while gaps and gaps[0].least_cost < best * (1 - TIE):
        gap = heapq.heappop(gaps)
        servers = gap.split(best * (1 - TIE))
        if counts.meets(servers):
            best = min(best, counts.cost(servers))
        heapq.heappush(gaps, _Gap(counts, gap.left, servers, smooth))
        heapq.heappush(gaps, _Gap(counts, servers, gap.right, smooth))
    return min(m for m in counts.seen if m >= low and counts.cost(m) <= best * (1 + TIE) and counts.meets(m))


class _Gap:
    """The untried counts between two evaluated ones, or above the last. Their floor on the cost is convex."""

    def __init__(self, counts: Counts, left: int | None, right: int | None, smooth: bool) -> None:
        assert left is not None
        self.counts, self.left, self.right = counts, left, right
        self.last = counts.most + 1 if right is None else right - 1
        self.left_loss = counts.loss(left) if smooth else 0.0
        self.right_loss = counts.loss(right) if smooth and right is not None else 0.0
        kink = max(left + counts.load * (self.left_loss - self.right_loss), counts.load * (1 - self.right_loss))
        corners = [min(max(m, left + 1), self.last) for m in (left, math.floor(kink), math.ceil(kink))]
        self.lowest = min(corners, key=self.floor)
        self.least_cost = self.floor(self.lowest) if left < self.last else math.inf

    def __lt__(self, other: "_Gap") -> bool:
        return self.least_cost < other.least_cost

    def floor(self, servers: int) -> float:
        counts = self.counts
        falling = self.left_loss - (servers - self.left) / counts.load
        return counts.price(servers, max(self.right_loss, falling, _work_floor(counts, servers)))

    def split(self, to_beat: float) -> int:
        """The count to try next: the middle of those that might cost less than `to_beat`, or a doubling step up."""
        counts, start = self.counts, self.left + 1
        first = start + bisect_left(range(start, self.lowest), True, key=lambda m: self.floor(m) < to_beat)
        last = self.lowest + bisect_left(
            range(self.lowest + 1, self.last + 1), True, key=lambda m: self.floor(m) >= to_beat
        )
        middle = (first + last) // 2
        if self.right is not None:
            return middle
        if first > counts.most:
            raise InputError(f"the cheapest count may be over the limit of {counts.most:,} servers; check the units")
        step = max(counts.guess, 2 * self.left - math.floor(counts.load), first)
        return min(max(middle, min(counts.guess, last)), step, counts.most)


def _work_floor(counts: Counts, servers: int) -> float:
    return 1 - servers / counts.load if servers < counts.load else 0.0


def _is_smooth(counts: Counts) -> bool:
    """Whether, among the counts evaluated, each added server lowered the loss by between 0 and 1 / load."""
    for left, right in pairwise(sorted(counts.seen)):
        intervals = (counts.at(m).intervals.get("loss_probability", (0.0, 0.0)) for m in (left, right))
        noise = 1e-9 + sum(high - low for low, high in intervals)
        if not -noise <= counts.loss(left) - counts.loss(right) <= (right - left) / counts.load + noise:
            return False
    return True
