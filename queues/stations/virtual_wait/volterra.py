"""The level-crossing equation of the virtual wait, by a Galerkin method with step control.

With time in units of mean service / servers, the density of a positive virtual wait is proportional to f, where

    f(x) = F(x) + load * integral from 0 to x of f(u) H(u) K(x - u) du.

F and K are the survival functions of the jumps from zero and from a positive wait, and H(u) = P(patience >= u).
On each cell f is a polynomial. Integrals are split wherever F, K or H is not smooth, so a cell can be far wider
than the kernel, and the cost follows how much f varies, not the range that it covers.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdp.errors import ConvergenceError
from queues.distributions import Distribution
from queues.distributions.base import Floats
from queues.stations.virtual_wait.jumps import Jump, kernel, shared_service
from queues.stations.virtual_wait.polynomials import (
    NORMS,
    TERMS,
    basis,
    gauss,
    gauss_between,
    landmarks,
    series,
    survival_panels,
    unresolved,
    weighted_rule,
)

AGREEMENT = 5e-7
_LEVELS = 6
_FEW_ATOMS = 48
# Work is counted in quadrature panels, so that the outcome does not depend on the machine's speed.
_BUDGET = 800_000
_PANELS_PER_STEP = 80
_NEGLIGIBLE = 1e-9
_UNDERFLOW = 1e-305
# The equation is started where the density has still to grow by this many powers of e.
_GROWTH = 45.0
_SHARES, _WEIGHTS = gauss(np.array(0.0), np.array(1.0), TERMS)
_WEIGHTED = basis(_SHARES) * _WEIGHTS


@dataclass(frozen=True)
class Equation:
    """`patience`, `service` and `unit` are in the station's time, the rest in `unit`s. Load is per server."""

    load: float
    service: Distribution
    first_jump: Jump
    patience: Distribution | None
    unit: float
    within: float


class Integrals(NamedTuple):
    """Integrals of f, in a common scale. With no patience only `source` and `in_time` are complete."""

    source: float
    """Of F; zero if the wait is practically never zero."""
    joined: float
    """Of f H."""
    lost: float
    """Of f (1 - H)."""
    waited: float
    """Of x f H."""
    wasted: float
    """Of f E[patience; patience < x]."""
    in_time: float
    """Of f H up to `within`."""


def solve(equation: Equation) -> Integrals:
    """Solve on ever finer meshes until two in a row agree on every integral to `AGREEMENT`, relatively."""
    start, budget, before = _start(equation), _BUDGET, None
    cuts = np.empty(0) if equation.patience is None else _patience_cuts(equation.patience, equation.unit)
    for level in range(_LEVELS):
        march = _March(equation, start, cuts - start, level, budget)
        found, budget = march.run(), march.budget
        total = found.source + found.joined + found.lost
        if equation.patience is None:
            now, floor = np.array([found.source + found.in_time]), np.zeros(1)
        else:
            now = np.array(found) / total
            floor = np.array([1e-9, 1e-300, 1e-298, 1e-300, now[1] + now[3], now[0] + 1e-6 * now[1]])
        if before is not None and np.all(np.abs(now - before) <= AGREEMENT * (now + floor)):
            return found
        before = now
    raise _unconverged()


def _patience_cuts(patience: Distribution, unit: float) -> Floats:
    """Found in the next lower power of 16, so that the server counts of a staffing curve share them."""
    shared = 16.0 ** math.floor(math.log(unit, 16))
    return survival_panels(patience, shared) * shared / unit


def _unconverged() -> ConvergenceError:
    return ConvergenceError('the virtual wait did not settle to six digits; try method = "simulation"')


def _start(equation: Equation) -> float:
    """A wait below which there is practically no probability, in overload.

    f grows at least like exp(r x) for as long as load H(x) K*(r) >= 1, K* being the Laplace transform of K.
    """
    if equation.patience is None or equation.load <= 1:
        return 0.0
    rates = np.geomspace(1e-9, equation.load, 100)
    needed = rates / equation.service.laplace_complement(rates / equation.service.mean) / equation.load
    usable = (needed < 1) & (needed > 1e-15)
    ends = equation.patience.quantile(1 - needed[usable]) / equation.unit
    return float(np.max(ends - _GROWTH / rates[usable], initial=0.0))


class _March:
    """One pass from `start` upwards. Positions are measured from `start`."""

    def __init__(self, equation: Equation, start: float, cuts: Floats, level: int, budget: int) -> None:
        self.equation, self.start, self.budget = equation, start, budget
        # Among many atoms the step shrinks fast with the tolerance, so a smaller change of it is enough.
        stepped = any(each and len(each.atoms()[0]) > _FEW_ATOMS for each in (equation.service, equation.patience))
        self.tolerance = 1e-7 / (8 if stepped else 40) ** level
        self.within = equation.within - start
        self.kernel = kernel(equation.service, _FEW_ATOMS * 2**level)
        self.cuts = cuts
        self.stops = self._stops(level)
        self.edges = np.zeros(1)
        self.joining = np.empty((0, TERMS))
        self.source = 1.0
        self.sums = np.zeros(5)
        # Many small steps in F or H mostly average out, so they need not be resolved one by one.
        self.service_weight, self.patience_weight = (
            1e-3 if each is not None and len(each.atoms()[0]) > _FEW_ATOMS else 1.0
            for each in (equation.service, equation.patience)
        )

    def _stops(self, level: int) -> Floats:
        """Where cells must end: at the jumps of F and H, and at the first kinks that these cause."""
        equation, most = self.equation, _FEW_ATOMS * 2**level
        marks = landmarks(equation.service, 4 * most)
        steps, origins = marks / equation.service.mean, np.append(0.0, marks / equation.unit)
        if equation.first_jump is shared_service(equation.service):
            origins = np.append(0.0, steps)
        if equation.patience is not None:
            origins = np.append(origins, landmarks(equation.patience, 4 * most) / equation.unit - self.start)
        for _ in range(3):
            if len(origins) * len(steps) <= most:
                origins = np.union1d(origins, np.add.outer(origins, steps))
        return np.union1d(origins, [self.within, np.inf])

    def run(self) -> Integrals:
        equation, patience = self.equation, self.equation.patience
        step = 1 / max(1.0, equation.load)
        if patience is not None and patience.mean > 0:
            step = min(step, patience.mean / equation.unit)
        # A different first step for each tolerance keeps two passes from sharing a mesh, and so an error.
        step *= self.tolerance**0.05
        while (rest := self._rest()) is None:
            left = float(self.edges[-1])
            stop = float(self.stops[np.searchsorted(self.stops, left * (1 + 1e-13), "right")])
            while True:
                right = stop if left + 1.05 * step >= stop else left + step
                if self.budget < 0 or not left < right < 1e150:
                    raise _unconverged()
                joining, sums, error = self._cell(left, right)
                change = 0.85 * (self.tolerance / max(error, 1e-100)) ** (1 / 14)
                if error <= self.tolerance:
                    break
                step = (right - left) * min(0.6, max(0.2, change**2))
            step = max((right - left) * min(change, 4.0), step if right == stop else 0.0)
            self.edges, self.joining = np.append(self.edges, right), np.vstack([self.joining, joining])
            self.sums += sums
            if self.sums[0] > 1e100:
                self.source, self.sums, self.joining = self.source / 1e50, self.sums / 1e50, self.joining / 1e50
        return Integrals(0.0 if self.start else self.source, *np.maximum(self.sums + rest, 0).tolist())

    def _rest(self) -> Floats | None:
        """The integrals beyond the last cell, once those who join there no longer matter.

        The mass beyond x is what jumps from below x put there, times at most 1 / (1 - load H(x)).
        """
        equation, patience, x = self.equation, self.equation.patience, float(self.edges[-1])
        joined, lost, waited = self.sums[:3]
        if patience is None and x >= self.within * (1 - 1e-12):
            return np.zeros(5)
        time = (x + self.start) * equation.unit * (1 + 1e-12)
        stay = 1.0 if patience is None else patience.survival(time)
        if equation.load * stay >= 1:
            return None
        # The test costs half a step, so it waits until the last cell has added little.
        if stay > 0 and (x == 0 or len(self.edges) % 2 or self.joining[-1, 0] * min(x, 1.0) > 1e-7 * joined):
            return None
        mass = self.source * float(equation.first_jump.excess(np.array([x]))[0])
        if x > 0:
            gaps, weights = gauss_between(0.0, x, np.union1d(x - self.edges, shared_service(equation.service).edges))
            cell = np.clip(np.searchsorted(self.edges, x - gaps) - 1, 0, len(self.joining) - 1)
            joining = series(self.joining[cell], (x - self.edges[cell] - gaps) / np.diff(self.edges)[cell])
            mass += equation.load * float((joining * weights) @ self.kernel.excess(gaps))
        mass = max(mass, 0.0) / (1 - equation.load * stay)
        if patience is None:
            return np.zeros(5) if mass <= _NEGLIGIBLE * joined else None
        beyond = (patience.excess_mean(time) + time * stay) / equation.unit
        settled = mass * beyond <= _NEGLIGIBLE * waited
        settled &= mass * stay * max(1.0, equation.load) <= _NEGLIGIBLE * (lost + mass * (1 - stay))
        if not (settled or mass < _UNDERFLOW * 100 * (self.source + joined)):
            return None
        spent = (patience.limited_mean(time) - time * stay) / equation.unit
        return np.array([0, mass * (1 - stay), 0, mass * spent, 0])

    def _cell(self, left: float, right: float) -> tuple[Floats, Floats, float]:
        """The series of f H on a new cell, the cell's part of each integral, and an estimate of their error."""
        equation, patience, width = self.equation, self.equation.patience, right - left
        nodes, weights = gauss_between(left, right, self.cuts)
        self.budget -= _PANELS_PER_STEP + len(nodes) // 100
        values = basis((nodes - left) / width)
        project = values * (weights / width) * NORMS[:, None]
        waits = nodes + self.start
        stay, leave, spent = np.ones_like(nodes), np.zeros_like(nodes), np.zeros_like(nodes)
        if patience is not None:
            times = waits * equation.unit
            stay, leave = patience.survival(times), patience.cdf(times)
            spent = patience.limited_mean(times) / equation.unit - waits * stay
        thinning = (project * stay) @ values.T
        points, shares = gauss_between(left, right, equation.first_jump.edges)
        heights = equation.first_jump.survival(points) * shares / width
        forcing = self.source * NORMS * (basis((points - left) / width) @ heights)
        earlier, own = self._convolution(left, right)
        system = np.eye(TERMS) - equation.load * own @ thinning
        density = np.linalg.solve(system, forcing + equation.load * earlier).astype(np.float64)
        masses = (density @ values) * weights
        joined, lost = masses @ stay, masses @ leave
        in_time = joined if right <= self.within * (1 + 1e-12) else 0.0
        sums = np.array([joined, lost, masses @ (stay * waits), masses @ spent, in_time])

        # Galerkin's error in an integral is a product of two errors of projection.
        size = abs(density[0]) + _UNDERFLOW
        of_density = unresolved(density) / size
        of_jumps = unresolved(density - forcing) / size
        of_stay = unresolved(thinning[:, 0]) / max(thinning[0, 0], 1 / max(1.0, equation.load))
        of_loss = unresolved(project @ leave) * size * width / (abs(lost) + abs(self.sums[1]) + _UNDERFLOW)
        error = of_jumps**2 + self.service_weight * of_density**2 + self.patience_weight * of_stay**2
        error += of_density * (of_stay + of_loss)
        if self.sums[:4].min() > 0 and equation.load * stay[0] < 1:
            # Past the peak, a tail that adds little to every integral needs fewer digits.
            reach = 10 * max(right, 1.0) / width
            share = np.max(np.minimum(np.abs(sums[:4]) * reach, self.sums[:4]) / self.sums[:4])
            error *= max(float(share), 1e-4)
        return thinning @ density, sums, float(error) * min(1.0, width * max(1.0, equation.load))

    def _convolution(self, left: float, right: float) -> tuple[Floats, Floats]:
        """The series of K * (f H) on a new cell: the part from earlier cells, and the matrix of the cell's own.

        The double integral over a pair of cells is taken over the gap y = x - u outside, in pieces on which the
        overlap of the cells is a polynomial, and exactly over x inside.
        """
        width, cuts, past = right - left, self.kernel.edges, len(self.joining)
        reach = np.abs(self.joining[:, 0] * self.kernel.survival(left - self.edges[1:])) * np.diff(self.edges)
        cells = np.append(np.flatnonzero(reach > 1e-14 * reach.sum()), past)
        ends = np.append(self.edges, right)
        near, far, spans = left - ends[cells + 1], left - ends[cells], np.diff(ends)[cells]
        smooth = (np.searchsorted(cuts, near, "right") == np.searchsorted(cuts, far + width)) & (cells < past)
        earlier = self._distant(cells[smooth], far[smooth], spans[smooth], width) if smooth.any() else np.zeros(TERMS)
        cells, near, far, spans = cells[~smooth], near[~smooth], far[~smooth], spans[~smooth]
        corners = np.clip(np.sort([near, far, near + width, far + width], axis=0).T, 0, cuts[-1])
        low, high = corners[:, :-1].ravel(), corners[:, 1:].ravel()
        pieces = np.flatnonzero(high > low)
        gaps, outer, panels = weighted_rule(self.kernel.survival, low[pieces], high[pieces], cuts)
        pair = pieces // 3
        self.budget -= panels

        offsets = gaps - far[pair, None]
        x, inner = gauss(np.maximum(offsets, 0), np.minimum(gaps - near[pair, None], width), TERMS)
        weights = inner * outer[..., None] / width
        shares = (x - offsets[..., None]) / spans[pair, None, None]
        tests, old = basis(x / width), np.searchsorted(pair, len(cells) - 1)
        if old:
            joining = series(self.joining[cells[pair[:old]]], shares[:old])
            earlier += tests[:, :old].reshape(TERMS, -1) @ (joining * weights[:old]).ravel()
        own = (tests[:, old:] * weights[old:]).reshape(TERMS, -1) @ basis(shares[old:]).reshape(TERMS, -1).T
        return earlier * NORMS, own * NORMS[:, None]

    def _distant(self, cells: NDArray[np.intp], far: Floats, spans: Floats, width: float) -> Floats:
        """The part from cells whose gaps all lie in one panel of K, where a plain product rule is enough."""
        self.budget -= len(cells) // 8
        gaps = far[:, None, None] + width * _SHARES - spans[:, None, None] * _SHARES[:, None]
        masses = self.joining[cells] @ _WEIGHTED * spans[:, None]
        return _WEIGHTED @ (masses.ravel() @ self.kernel.survival(gaps).reshape(-1, TERMS))
