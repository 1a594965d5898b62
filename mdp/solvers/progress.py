"""Decides when an iteration is finished, and when it has stalled."""

import math
from collections.abc import Iterator

from mdp import monitor
from mdp.bellman.iterate import Iterate, Sweep
from mdp.errors import ConvergenceError


class StalledError(Exception):
    """This method is not getting there; another may."""


class Progress:
    """Follows the sweeps of one solve, in cost per unit of time. Bounds within `floor` are narrow at any cost."""

    def __init__(self, tolerance: float, discount_rate: float, floor: float = 0.0) -> None:
        self.tolerance, self.floor = tolerance, floor
        self.scale = 1 / discount_rate if discount_rate else 1.0
        self.low, self.high = -math.inf, math.inf
        """The best bounds proved by any sweep."""
        self.idle = 0
        """Sweeps since the spread of the residual last halved."""
        self._mark = self._first = math.inf
        self.first_spread = 0.0

    @property
    def bounds(self) -> tuple[float, float]:
        return self.low * self.scale, self.high * self.scale

    def restart(self) -> None:
        self.idle, self._mark = 0, math.inf

    def narrow(self, low: float, high: float) -> bool:
        return high - low <= max(self.tolerance * min(abs(low), abs(high)), self.floor)

    def unfinished(self, iterate: Iterate) -> Iterator[Sweep]:
        """Sweep until the bounds are narrow, yielding each sweep that needs a step. The last is left in `last`."""
        while True:
            self.last = sweep = iterate.sweep()
            self._record(sweep)
            if self.narrow(sweep.low, sweep.high):
                return
            if sweep.spread > 2 * sweep.rounding:
                yield sweep
            elif not iterate.precise:
                iterate.precise = True
            elif sweep.high - sweep.low <= 1000 * self.floor:
                return
            else:
                raise ConvergenceError("rounding keeps the bounds from closing; raise tolerance", self.bounds)

    def _record(self, sweep: Sweep) -> None:
        if not math.isfinite(sweep.high - sweep.low):
            raise StalledError
        self.low, self.high = max(self.low, sweep.low), min(self.high, sweep.high)
        self.idle, self.first_spread = self.idle + 1, self.first_spread or sweep.spread
        if sweep.spread <= self._mark / 2:
            self.idle, self._mark = 0, sweep.spread
        width = max(self.high - self.low, 1e-300)
        self._first = width if self._first == math.inf else self._first
        goal = max(self.tolerance * max(abs(self.low), abs(self.high)), 1e-300)
        done = math.log(self._first / width) / math.log(max(self._first / goal, 2.0))
        monitor.report("Cost between {:.8g} and {:.8g}".format(*self.bounds), min(done, 1.0))
