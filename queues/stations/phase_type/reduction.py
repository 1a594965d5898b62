"""The levels of M/PH/c with a queue, by cyclic reduction: each pass eliminates every other level."""

import math

import numpy as np

from mdp.errors import ConvergenceError
from queues.stations.phase_type.levels import TINY, Busy, Floats, sojourn_times, stationary


def unlimited_queue(busy: Busy, load: float) -> tuple[Floats, Floats]:
    """(p, R) such that the states with j waiting have probabilities proportional to p R^j."""
    up, down, local = load * np.eye(len(busy.counts)), busy.completions, busy.changes
    from_above = np.zeros_like(up)
    for _ in range(80):
        times = sojourn_times(local, up.sum(axis=1) + down.sum(axis=1))
        falls = times @ down
        returning = up @ falls
        from_above += returning
        # Paths that climb twice as far are still missing. Either they are rare, or a fall this long forgets where it
        # began, and they all land alike.
        missing, landings = up @ (times @ up.sum(axis=1)), falls / falls.sum(axis=1)[:, None]
        landing = landings.mean(axis=0)
        if missing.max() * np.abs(landings - landing).sum(axis=1).max() <= 1e-13 * load:
            from_above += np.outer(missing, landing)
            ratio = load * sojourn_times(busy.changes + from_above, busy.completions.sum(axis=1))
            return stationary(busy.changes + busy.returns + from_above), ratio
        climbs = times @ up
        local = local + returning + down @ climbs
        up, down = up @ climbs, down @ falls
    raise ConvergenceError("the load is too close to the number of servers for the queue length to be found")


def finite_queue(busy: Busy, load: float, room: int, *, overloaded: bool) -> tuple[Floats, Floats]:
    """For 0 to `room` waiting: the distribution within each level, and the logarithm of the level's weight.

    The end towards which the queue drifts is kept to the last. Rates away from it shrink geometrically, so their
    scale is held apart as a logarithm.
    """
    arrivals = load * np.eye(len(busy.counts))
    near, middle, far = busy.changes + busy.returns, busy.changes, busy.changes
    away, toward = arrivals, busy.completions
    if overloaded:
        near, far, away, toward = far, near, toward, away
    scale, passes = 0.0, []
    while room:
        largest = max(away.max(), TINY)
        away, scale = away / largest, scale + math.log(largest)
        factor, inward = math.exp(scale), toward.sum(axis=1)
        times = sojourn_times(middle, factor * away.sum(axis=1) + inward)
        outer, inner = away @ times, toward @ times
        from_far, from_near = factor * (outer @ toward), factor * (inner @ away)
        end = away @ sojourn_times(far, inward) if room % 2 else None
        if end is None:
            near, far = near + from_far, far + from_near
        else:
            from_end = factor * (end @ toward)
            near, far = near + (from_end if room == 1 else from_far), middle + from_near + from_end
        passes.append((outer, inner, end, scale))
        middle = middle + from_far + from_near
        away, toward, scale, room = outer @ away, inner @ toward, 2 * scale, room // 2

    shares, logs = stationary(near)[None], np.zeros(1)
    for outer, inner, end, scale in reversed(passes):
        left, right = logs[:-1] + scale, logs[1:]
        between_logs = np.maximum(left, right)
        between = np.exp(left - between_logs)[:, None] * (shares[:-1] @ outer)
        between += np.exp(right - between_logs)[:, None] * (shares[1:] @ inner)
        if end is not None:
            between, between_logs = np.vstack([between, shares[-1] @ end]), np.append(between_logs, logs[-1] + scale)
        totals = np.maximum(between.sum(axis=1), TINY)
        shares, logs = _weave(shares, between / totals[:, None]), _weave(logs, between_logs + np.log(totals))
    return (shares[::-1], logs[::-1]) if overloaded else (shares, logs)


def _weave(even: Floats, odd: Floats) -> Floats:
    both = np.empty((len(even) + len(odd), *even.shape[1:]))
    both[::2], both[1::2] = even, odd
    return both
