"""The chance that an admitted customer finishes in time."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from mdp.errors import InputError
from queues.distributions import Distribution
from queues.distributions.base import Floats
from queues.distributions.counts import poisson_log_tails

LONGEST_QUEUE = 2**22
MOST_SPEEDS = 1000


class Success(NamedTuple):
    """log q(n) and log(1 - q(n)), where q(n) is the chance of success for an arrival who finds n present."""

    in_time: Floats
    late: Floats


def too_long() -> InputError:
    return InputError(
        f"admit would have to examine more than {LONGEST_QUEUE:,} queue lengths; check the deadline against the "
        "service time and the number of servers, or set a smaller waiting_room"
    )


def geometric_success(deadline: Distribution, rates: Floats, servers: int) -> Success:
    """q(n) = (mu_n / (mu_n + 1 / mean deadline))^(n - servers + 1), and 1 while a server is free.

    `rates[n]` is mu_(n+1), the total rate with n + 1 present.
    """
    ahead = np.maximum(np.arange(len(rates)) - servers + 1, 0)
    in_time = -ahead * np.log1p(1 / (np.append(rates[0], rates[:-1]) * deadline.mean))
    with np.errstate(divide="ignore"):
        return Success(in_time, np.log(-np.expm1(in_time)))


def exact_success(deadline: Distribution, rates: Floats, servers: int) -> Success:
    """q(n) = P(wait + service <= deadline), with the servers keeping the speed they have once the customer joins.

    `rates[n]` is the total rate with n + 1 present. This is exact when a server's speed does not depend on the queue.
    """
    speeds, which = np.unique(rates / np.minimum(np.arange(1, len(rates) + 1), servers), return_inverse=True)
    in_time, late = (each[which] for each in _at_once(deadline, speeds))
    queued = np.unique(which[servers:])
    if len(queued) > MOST_SPEEDS:
        raise InputError(f"service_rates has over {MOST_SPEEDS:,} different rates while customers wait; round them")
    for i in queued:
        waits = 1 + np.flatnonzero(which[servers:] == i)
        success = _after_departures(deadline, float(speeds[i]), servers, int(waits[-1]))
        in_time[servers - 1 + waits], late[servers - 1 + waits] = success.in_time[waits], success.late[waits]
    return Success(in_time, late)


def _at_once(deadline: Distribution, speeds: Floats) -> Success:
    """The chances for a customer who finds a free server."""
    with np.errstate(divide="ignore"):
        return Success(np.log(deadline.laplace_complement(speeds)), deadline.log_laplace(speeds))


def _after_departures(deadline: Distribution, speed: float, servers: int, most: int) -> Success:
    """The chances for a customer who must wait for m = 0 to `most` departures.

    Let N count the events of rate servers * speed within the deadline. The wait takes m of them, and each later one
    ends the customer's own service with chance 1 / servers, so q(m) = P(N > m) / servers + (1 - 1 / servers) q(m + 1).
    The same holds for 1 - q with P(N <= m). Run backwards, both have only positive terms.
    """
    if servers == 1:
        below, above = poisson_log_tails(deadline, speed, most + 1)
        return Success(above[1:], below[1:])
    at_once = _at_once(deadline, np.array([speed]))
    decay, margin = math.log1p(-1 / servers), min(40 * servers, 4096 + most)
    while margin <= 2 * LONGEST_QUEUE:
        end = most + margin
        below, above = poisson_log_tails(deadline, servers * speed, end)
        shift = decay * np.arange(end + 1)
        late_terms, timely_terms = (tail[1:] + shift[:-1] - math.log(servers) for tail in (below, above))
        # With a deadline far beyond `end`, the known 1 - q(0) gives 1 - q(end) without cancellation.
        share = special.logsumexp(late_terms) - at_once.late[0]
        late_end = at_once.late[0] + math.log1p(-math.exp(share)) - shift[-1] if share < -1 else 0.0
        known = late_end < -1
        ends = (math.log1p(-math.exp(late_end)), late_end) if known else (above[-1], below[-1])
        in_time, late = (
            (np.logaddexp.accumulate(np.append(terms, last + shift[-1])[::-1])[::-1] - shift)[: most + 1]
            for terms, last in zip((timely_terms, late_terms), ends, strict=True)
        )
        # Otherwise q(end) is only known to lie between 0 and P(N >= end), and that doubt must have died away.
        doubt = above[-1] + shift[-1] - shift[: most + 1]
        if known or np.all(doubt <= np.minimum(np.maximum(in_time, in_time[0] - 700), late) - 36):
            return Success(np.minimum(in_time, 0), np.minimum(late, 0))
        margin *= 2
    raise too_long()
