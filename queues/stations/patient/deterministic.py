"""M/D/c, exactly.

Seen once per service time D, the queue follows Q' = max(Q + A - c, 0) with A Poisson of mean a, the load. So Q is the
maximum of a random walk whose step has the generating function phi(z) = exp(a (z - 1)) / z^c. If l_j are the Laurent
coefficients of -log(1 - phi(z)), Spitzer's identity gives

    E[z^Q] = exp(sum over j > 0 of l_j (z^j - 1)),    P(W = 0) = exp(-sum over j >= 0 of l_j).

One FFT of about 100 sqrt(c) points finds them, however close the load is to c.
"""

import math

import numpy as np
from scipy import special

from queues.distributions.base import Floats
from queues.stations.figures import Figures, TooLargeError
from queues.stations.station import Station

_MOST_SERVERS = 10**8


def deterministic(station: Station) -> Figures:
    """The exact figures of a stable M/D/c station with unlimited room; small ones keep their relative accuracy."""
    assert station.arrival_rate and station.service and station.servers
    rate, time, servers = float(station.arrival_rate), float(station.service.mean), station.servers
    if servers > _MOST_SERVERS:
        raise TooLargeError(f"it has more than {_MOST_SERVERS:,} servers")
    load = rate * time
    size = 2 ** math.ceil(math.log2(100 * math.sqrt(servers) + 128))
    j = np.arange(size // 2)
    tilt = math.log(servers) - math.log(rate) - math.log(time)
    # phi is least on the real axis at z = exp(tilt), where it is exp(-depth).
    depth = servers * tilt - (servers - load)
    if depth > 0.5:
        tilted = _at_saddle(servers, depth, size)
        terms, decay = tilted * np.exp(-tilt * j), math.inf
        exponent = terms.sum()
        wait = time / servers * float((j[1:] * tilted[1:]) @ np.exp(-tilt * j[:-1]))
    else:
        decay = _decay((servers - load) / load)
        terms = _without_roots(servers, load, decay, size)
        exponent = terms.sum() - math.log(-math.expm1(-decay))
        wait = (float(j @ terms) + 1 / math.expm1(decay)) / rate
    wait = max(wait, 0.0)
    return Figures(
        loss_probability=0.0,
        blocking_probability=0.0,
        wait_probability=-math.expm1(-max(float(exponent), 0.0)),
        mean_wait_served=wait,
        service_level=None if station.within is None else _level(servers, load, terms, decay, station.within / time),
        occupancy=load / servers,
        mean_present=load + rate * wait,
    )


def _at_saddle(servers: int, depth: float, size: int) -> Floats:
    """l_j r^j from the circle of radius r through the saddle point of phi, on which nothing cancels."""
    angle = 2j * np.pi * np.fft.rfftfreq(size)
    phi = np.exp(servers * (special.expm1(angle) - angle) - depth)
    return np.fft.irfft(-special.log1p(-phi).conj(), size)[: size // 2]


def _without_roots(servers: int, load: float, decay: float, size: int) -> Floats:
    """l_j less exp(-decay j) / j, the geometric part of the queue.

    The roots 1 and exp(decay) of 1 - phi close in on each other under heavy load, so both are divided out. The points
    lie half a step off z = 1.
    """
    angle = 2j * np.pi * (np.fft.fftfreq(size) + 0.5 / size)
    log_phi = load * (special.expm1(angle) - angle) - (servers - load) * angle
    values = np.log(-special.expm1(angle - decay)) + np.log(-special.expm1(-angle)) - np.log(-special.expm1(log_phi))
    return (np.fft.fft(values)[: size // 2] * np.exp(-1j * np.pi * np.arange(size // 2) / size)).real / size


def _decay(slack: float) -> float:
    """The positive root of (exp(u) - 1) / u = 1 + slack, by Newton's method on the series, which does not cancel."""
    series = np.polynomial.Polynomial(np.append(-slack, 1 / special.factorial(np.arange(2, 40))))
    slope, root = series.deriv(), 2 * slack
    # The series is convex and the start is above the root, so the iterates fall until rounding stops them.
    while (better := root - series(root) / slope(root)) < root:
        root = better
    return float(root)


def _level(servers: int, load: float, terms: Floats, decay: float, periods: float) -> float:
    """P(W <= periods D), by Franx's form: P(Q + Poisson(a (k - periods)) < k c), with k - 1 <= periods < k."""
    whole, part = divmod(min(periods, 1e100), 1.0)
    mean, size = load * (1 - part), 2 * len(terms)
    least = max(0, math.floor(mean - 10 * math.sqrt(mean)))
    angle = -2j * np.pi * np.fft.rfftfreq(size)
    queue = np.fft.rfft(terms, size) - terms.sum()
    mass = np.fft.irfft(np.exp(queue + mean * (special.expm1(angle) - angle) + (mean - least) * angle), size)
    spare = (whole + 1) * servers - least - np.arange(size)
    return float(np.clip(mass[spare > 0] @ -np.expm1(-decay * spare[spare > 0]), 0, 1))
