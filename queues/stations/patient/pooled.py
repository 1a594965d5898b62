"""Busy servers seen as one server, whose services are the gaps between their departures.

Times here are in units of the mean gap b = E[S] / N. The time R to the next departure is the least of N residual
service times: P(R > x) = (E[max(S - x b, 0)] / E[S])^N. Its density is the survival function of a gap.
"""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from queues.distributions.base import Distribution, Floats
from queues.distributions.quadrature import gauss_points, panel_edges
from queues.stations.figures import TooLargeError

Complexes = NDArray[np.complex128]

_MOST_KINKS = 1000
_DAMPING = 20.0  # Aliasing in the inversion is exp(-_DAMPING).


class PooledServer:
    """The M/G/1 queue that stands for `servers` busy ones at the given `occupancy`."""

    def __init__(self, service: Distribution, servers: int, occupancy: float) -> None:
        self.service, self.servers, self.occupancy = service, servers, occupancy
        self.gap = float(service.mean) / servers
        times: Floats = np.ldexp(1.0, np.arange(100 if math.isfinite(service.scv) else 40))
        matter = times[times * np.exp(self.log_survival(times)) > 1e-18]
        self.reach = 2 * float(matter.max(initial=1.0))

    def log_survival(self, x: Floats) -> Floats:
        """log P(R > x), keeping its accuracy under a millionth power."""
        times, mean = x * self.gap, self.service.mean
        result, near = np.empty(len(x)), times < mean / 2
        result[near] = np.log1p(-self.service.limited_mean(times[near]) / mean)
        with np.errstate(divide="ignore"):
            result[~near] = np.log(self.service.excess_mean(times[~near]) / mean)
        return self.servers * result

    @cached_property
    def rule(self) -> tuple[Floats, Floats]:
        """Nodes and weights for integrals against P(R > x) dx."""
        return self._rule(np.empty(0))

    def mean_residual(self) -> float:
        """E[R], which is finite for enough servers even if the service time's variance is not."""
        if self.servers == 1:
            return (1 + self.service.scv) / 2
        total = float(self.rule[1].sum())
        if math.isfinite(self.service.scv):
            return total
        before, last = np.exp(self.log_survival(np.array([self.reach / 2, self.reach])))
        if last * self.reach <= 1e-18:
            return total
        power = math.log2(before / last)
        return total + float(last) * self.reach / (power - 1) if power > 1 + 1e-6 else math.inf

    def no_arrival(self) -> float:
        """The chance that nobody arrives during R."""
        nodes, weights = self.rule
        return float(1 - self.occupancy * (weights @ np.exp(-self.occupancy * nodes)))

    def queue(self, neglected: float) -> Floats:
        """The distribution of the number waiting while the server is busy, short of at most `neglected`.

        Its generating function is (1 - rho) E(z) / (1 - rho E(z)), where E is that of the arrivals during R.
        """
        from scipy.signal import lfilter

        rho = self.occupancy
        for length in 4 ** np.arange(3, 13):
            tails = self._arrival_tails(min(int(length), 2**15))
            if length * len(tails) > 2e9:
                break
            arrivals = np.maximum(-np.diff(tails, prepend=1.0), 0)
            # Every feedback term is positive, so rounding errors do not grow.
            feedback = np.append(1 - rho * arrivals[0], -rho * arrivals[1:])
            mass = lfilter((1 - rho) * arrivals, feedback, np.eye(1, int(length))[0])
            if len(enough := np.flatnonzero(np.cumsum(mass) >= 1 - neglected)):
                return np.asarray(mass[: enough[0] + 1])
        raise TooLargeError("the distribution of the number present has too long a tail to list")

    def wait_cdf(self, time: float) -> float:
        """P(R + a gap for each customer waiting <= time), to about 1e-6.

        The transform is inverted by a damped and filtered Fourier series. R's transform at all the frequencies is one
        FFT of its mass on a lattice. Both are refined until the answer settles, which takes longest at a kink.
        """
        if time < 1e-15:
            return 0.0
        time, rho = min(time, 1e100), self.occupancy
        tails = self._arrival_tails(512)
        rule = None if len(tails) < 512 else self._rule(time * np.linspace(0, 2, 65))
        previous = math.inf
        for count in 4 ** np.arange(3, 10):
            k, cells = np.arange(count), min(64 * int(count), 2**20)
            step, s = float(2 * time / cells), (_DAMPING / 2 + 1j * np.pi * k) / time
            points = np.arange(min(cells, math.ceil(self.reach / step)) + 1, dtype=np.float64)
            mass = -np.diff(np.expm1(self.log_survival(np.multiply(points, step)))) * np.exp(
                -_DAMPING / cells * points[:-1]
            )
            residual = np.fft.rfft(mass, cells)[:count] * -special.expm1(-s * step) / (s * step)
            some = self._arrival_complement(s * residual, tails, rule)
            transform = residual * (1 - rho) * (1 - some) / (1 - rho + rho * some)
            terms = (transform / s).real * np.exp(-36 * (k / count) ** 8)
            value = math.exp(_DAMPING / 2) / time * (terms[::2].sum() - terms[1::2].sum() - terms[0] / 2)
            if abs(value - previous) < 5e-7:
                break
            previous = value
        return min(max(float(value), 0.0), 1.0)

    def _arrival_complement(self, y: Complexes, tails: Floats, rule: tuple[Floats, Floats] | None) -> Complexes:
        """1 - E(1 - y): by its power series, and by quadrature where a long tail makes that too slow."""
        z = 1 - y
        slow = np.zeros(len(y), bool) if rule is None else np.abs(z) > 0.95
        result = y * np.polynomial.polynomial.polyval(z, tails)
        if rule is not None and slow.any():
            if slow.sum() * len(rule[0]) > 1e8:
                raise TooLargeError("its service time has too long a tail to invert the wait's transform")
            rates = self.occupancy * y[slow]
            result[slow] = rates * np.array([np.exp(-rate * rule[0]) @ rule[1] for rate in rates])
        return result

    def _arrival_tails(self, top: int) -> Floats:
        """P(more than j arrive during R) for j below `top`, or until it is negligible."""
        rho = self.occupancy
        nodes, weights = self._rule(np.arange(0, math.sqrt(top) + 9, 1.5) ** 2 / max(rho, 1e-30))
        means, blocks = rho * nodes, []
        for start in range(0, top, 32):
            j = np.arange(start, start + 32)[:, None]
            near = slice(*np.searchsorted(np.sqrt(means), [math.sqrt(start) - 7, math.sqrt(start + 32) + 7]))
            poisson = np.exp(j * np.log(np.maximum(means[near], 1e-300)) - means[near] - special.gammaln(j + 1))
            blocks.append(rho * (poisson @ weights[near]))
            if blocks[-1][-1] < 1e-17:
                break
        tails = np.concatenate(blocks)
        return tails[: max(1, np.count_nonzero(tails >= 1e-17))]

    def _rule(self, extra: Floats) -> tuple[Floats, Floats]:
        values, mass = self.service.atoms()
        if len(values):
            # Among very many atoms, the light ones put kinks into P(R > x) that are too slight to matter.
            mass = mass[values < self.reach * self.gap]
            heavy = np.argsort(-mass)[:_MOST_KINKS]
            spread = np.arange(0, len(mass), 1 + len(mass) // _MOST_KINKS)
            own = values[np.union1d(heavy, spread)]
        else:
            own = panel_edges(self.service)
        own = own[own < self.reach * self.gap] / self.gap
        doubling = 2.0 ** np.arange(-4, math.log2(self.reach) + 0.25, 0.5)
        edges = np.unique(np.concatenate([[0], own, doubling, extra[extra < self.reach]]))
        nodes, weights = (part.ravel() for part in gauss_points(edges[:-1], edges[1:]))
        return nodes, weights * np.exp(self.log_survival(nodes))
