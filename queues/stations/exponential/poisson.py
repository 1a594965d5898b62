"""Poisson tails as multiples of one Poisson term, so that nothing overflows. Arguments are flat arrays."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.float64]

# Beyond this many standard deviations scipy's incomplete gamma function loses digits and then underflows, while
# a continued fraction of this depth has converged.
_FAR, _DEPTH = 4.0, 26


def log_term(n: Floats, x: Floats) -> Floats:
    """log(x^n e^-x / n!) for n > 0, by Stirling's series where the plain form would cancel."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        gap = (x - n) / n
        deviance = np.where(np.abs(gap) < 0.5, n * (gap - np.log1p(gap)), x - n - n * (np.log(x) - np.log(n)))
        square = 1 / (n * n)
        stirling = (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680))) / n
        result = -deviance - 0.5 * np.log(2 * np.pi * n) - stirling
    small = n < 20
    result[small] = special.xlogy(n[small], x[small]) - x[small] - special.gammaln(n[small] + 1)
    return result


def log_odds(load: Floats, servers: Floats) -> Floats:
    """log(B / (1 - B)) for Erlang's B: the Poisson term at `servers` over the sum of those before it."""
    result = np.full(load.shape, np.inf)
    far = (load - servers > _FAR * np.sqrt(servers)) & (servers > 0)
    if far.any():
        m, excess = servers[far], (load - servers)[far]
        tail = np.zeros(m.shape)
        for k in range(_DEPTH, 0, -1):
            tail = k * np.maximum(m - k, 0) / (excess + (2 * k + 1) + tail)
        result[far] = np.log((excess + 1 + tail) / m)
    near = ~far & (servers > 0)
    a, m = load[near], servers[near]
    result[near] = log_term(m, a) - np.log(special.gammaincc(m, a))
    return result


def upper_sum(n: Floats, x: Floats) -> tuple[Floats, Floats]:
    """For the terms x^k / ((n + 1) ... (n + k)), k >= 0 and n > 0: the log of their sum, and the mean k over x."""
    log_sum, mean = np.empty(n.shape), np.empty(n.shape)
    far = (n - x > _FAR * np.sqrt(x)) | (x <= np.minimum(n, 1))
    if far.any():
        y, slack = x[far], (n - x)[far]
        fraction = slack + (_DEPTH + 1)
        for k in range(_DEPTH, 0, -1):
            fraction = slack + k + (k + 1) * y / fraction
        log_sum[far], mean[far] = -np.log((slack + y / fraction) / n[far]), 1 / fraction
    near = ~far
    n, x = n[near], x[near]
    log_sum[near] = logarithm = np.log(special.gammainc(n, x)) - log_term(n, x)
    mean[near] = np.where(x > 2 * n, 1 + n / x * np.expm1(-logarithm), (x - n + n * np.exp(-logarithm)) / x)
    return log_sum, mean
