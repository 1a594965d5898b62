"""The distribution of the wait. While anyone waits, the servers are independent renewal processes."""

import math

import numpy as np
from scipy import special

from queues.stations.phase_type.levels import Busy, Floats, exit_rates

Count = tuple[Floats, Floats]
"""P(N = j) and P(N > j), for j = 0, 1, ..."""


def most_jumps(mean: float) -> float:
    """A Poisson count exceeds this with a probability below 1e-300."""
    return mean + 38 * math.sqrt(mean) + 250


def still_waiting(busy: Busy, ratio: Floats, shares: Floats, time: float) -> float:
    """P(wait > time | wait > 0) in an unlimited room: shares exp((L + R completions) time) 1.

    L generates the phase changes until a service ends, and `shares` is the state's distribution when all are busy.
    """
    leaving = busy.changes.sum(axis=1) + busy.completions.sum(axis=1)
    generator = busy.changes - np.diag(leaving) + ratio @ busy.completions
    mean = leaving.max() * time
    jumps = int(mean + 9 * math.sqrt(mean) + 20)
    if jumps > len(shares):
        from scipy.linalg import expm

        return float(shares @ expm(generator * time).sum(axis=1))
    late = 0.0
    for n in range(jumps):
        late += _poisson(n, mean) * shares.sum()
        shares = shares + shares @ generator / leaving.max()
    return float(late)


def served_within(busy: Busy, start: Floats, generator: Floats, queue: Floats, within: float) -> float:
    """The sum over j and states s of queue[j, s] P(more than j services end in `within` | s); no term is negative."""
    servers = int(busy.counts[0].sum())
    length = int(min(len(queue), most_jumps(-servers * generator.min() * within)))
    powers = []
    for single in _renewals(start, generator, within, length):
        row = [single]
        while len(row) < servers:
            row.append(_add(row[-1], single))
        powers.append(row)
    total = 0.0
    for state, counts in enumerate(busy.counts):
        ended, *others = (powers[phase][counts[phase] - 1] for phase in np.flatnonzero(counts))
        for other in others:
            ended = _add(ended, other)
        total += queue[:length, state] @ ended[1]
    return float(total)


def _poisson(n: int, mean: float) -> float:
    return math.exp(special.xlogy(n, mean) - mean - math.lgamma(n + 1))


def _add(first: Count, second: Count) -> Count:
    length = len(first[1])
    used = np.flatnonzero(second[0])
    if not len(used):
        return second
    masses = second[0][: used[-1] + 1]
    return np.convolve(first[0], masses)[:length], second[1] + np.convolve(first[1], masses)[:length]


def _renewals(start: Floats, generator: Floats, time: float, length: int) -> list[Count]:
    """The number of services that one server ends in `time`, from each phase, by uniformisation."""
    rate = -generator.min()
    mean = rate * time
    stay, end = np.eye(len(start)) + generator / rate, exit_rates(generator)[:, None] / rate
    # Column j is P(N = j) after so many jumps; the last column is P(N >= length).
    width = int(min(length, most_jumps(mean))) + 1
    now, masses = np.zeros((len(start), width)), np.zeros((len(start), length + 1))
    now[:, 0] = 1
    for jumps in range(int(min(most_jumps(mean), 1e18))):
        masses[:, :width] += _poisson(jumps, mean) * now
        restarted = start @ now
        now = stay @ now
        now[:, 1:] += end * restarted[:-1]
        now[:, -1:] += end * restarted[-1]
        if now[:, :-1].max() < 1e-18:
            masses[:, width - 1] += special.pdtrc(jumps, mean)
            break
    tails = masses[:, :0:-1].cumsum(axis=1)[:, ::-1]
    return list(zip(masses[:, :-1], tails, strict=True))
