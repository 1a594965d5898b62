"""The fewest servers that meet a target."""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from mdp.errors import InputError
from policies.staffing.counts import Counts
from policies.staffing.goals import Limit

EVERY, PROBES = 64, 16
"""Against a mean wait that may rise, all smaller counts are tried if there are at most `EVERY`, else `PROBES`."""


def first_true(holds: Callable[[int], bool], low: int, high: int, start: int, step: int) -> int:
    """The least count from `low` to `high` for which a condition holds that stays true; `high` + 1 if there is none.

    Doubling steps from `start` enclose it, so counts far from the answer, which may be slow, are never tried.
    """
    false, true, probe = low - 1, high + 1, start
    while false < probe < true:
        if holds(probe):
            true, probe = probe, max(probe - step, low)
        else:
            false, probe = probe, min(probe + step, high)
        step *= 2
    return false + 1 + bisect_left(range(false + 1, true), True, key=holds)


def fewest(counts: Counts, monotone_wait: bool) -> tuple[int, list[str]]:
    """The fewest servers that meet the target, and any warnings.

    One more server is taken never to worsen the service level, the loss or the occupancy. The mean wait of those
    served can rise with it, as customers who would have left are served late; so unless `monotone_wait`, the smaller
    counts that keep the other limits are tried too.
    """
    limits = counts.target.limits
    if not limits:
        return counts.least, []
    found = first_true(counts.meets, counts.least, counts.most, counts.guess, counts.stride)
    if found > counts.most:
        raise out_of_reach(next(limit for limit in limits if not counts.keeps(counts.most, limit)), counts.most)
    if monotone_wait or counts.target.max_mean_wait is None or not found:
        return found, []
    others = [limit for limit in limits if limit.key != "max_mean_wait"]
    low = first_true(lambda m: all(counts.keeps(m, limit) for limit in others), counts.least, found, found, 1)
    failed = low - 1
    for probe in _probes(low, found):
        if counts.meets(probe):
            found = first_true(counts.meets, failed + 1, probe, probe, 1)
            break
        failed = probe
    if untried := found - low - sum(low <= m < found for m in counts.seen):
        return found, [
            f"The mean wait of those served need not fall with every server, and {untried:,} of the smaller counts "
            "were not tried; add a max_loss to rule them out."
        ]
    return found, []


def out_of_reach(limit: Limit, most: int) -> InputError:
    return InputError(f"{limit} is not met by any number of servers up to {most:,}; relax it")


def _probes(low: int, high: int) -> list[int]:
    """Every count from `low` to below `high`, or `PROBES` of them, denser at the bottom."""
    if high - low <= EVERY:
        return list(range(low, high))
    steps = np.arange(PROBES)
    return (low + steps + (high - low - PROBES) * steps**3 // (PROBES - 1) ** 3).tolist()


def fractional(counts: Counts, servers: int) -> float:
    """Where the binding limit is met on the straight line from `servers` - 1, which fails, to `servers`."""
    crossings = []
    stable = servers > counts.least
    for limit in counts.target.limits if servers else ():
        if stable and counts.keeps(servers - 1, limit):
            continue
        # A queue that grows for ever serves nobody in time, and keeps every server busy.
        swamped = {"service_level": 0.0, "max_occupancy": 1.0, "max_loss": 0.0}
        before = getattr(counts.at(servers - 1), limit.figure) if stable else swamped.get(limit.key)
        if before is None:
            return float(servers)
        if not limit.allows(before):
            after = getattr(counts.at(servers), limit.figure)
            crossings.append(servers - max((after - limit.value) / (after - before), 0.0))
    return max(*crossings, 0.0 if stable else counts.load) if crossings else float(servers)
