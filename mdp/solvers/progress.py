"""Decides when an iteration is finished, and when it has stalled."""

import math

from mdp import monitor
from mdp.bellman import Sweep


class StalledError(Exception):
    """This method is not getting there; another may."""


class Progress:
    """Follows the sweeps of one solve, in cost per unit of time."""

    def __init__(self, tolerance: float, discount_rate: float, least_steps: int = 0) -> None:
        self._owed = least_steps
        self.tolerance, self.scale = tolerance, 1 / discount_rate if discount_rate else 1.0
        self.low, self.high = -math.inf, math.inf
        """The best bounds proved by any sweep."""
        self.idle = 0
        """Sweeps since the spread of the residual last halved."""
        self._mark = self._first = math.inf

    @property
    def bounds(self) -> tuple[float, float]:
        return self.low * self.scale, self.high * self.scale

    def restart(self) -> None:
        self.idle, self._mark = 0, math.inf

    def narrow(self, low: float, high: float) -> bool:
        return high - low <= self.tolerance * min(abs(low), abs(high))

    def finished(self, sweep: Sweep) -> bool:
        """True once the bounds are narrow enough, or as narrow as rounding lets them be."""
        if not math.isfinite(sweep.high - sweep.low):
            raise StalledError
        self.low, self.high = max(self.low, sweep.low), min(self.high, sweep.high)
        self.idle += 1
        if sweep.spread <= self._mark / 2:
            self.idle, self._mark = 0, sweep.spread
        self._owed -= 1
        if self._owed < 0 and (self.narrow(sweep.low, sweep.high) or sweep.spread <= 2 * sweep.rounding):
            return True
        self._report()
        return False

    def _report(self) -> None:
        width = max(self.high - self.low, 1e-300)
        self._first = width if self._first == math.inf else self._first
        goal = max(self.tolerance * max(abs(self.low), abs(self.high)), 1e-300)
        done = math.log(self._first / width) / math.log(max(self._first / goal, 2.0))
        monitor.report("Cost between {:.8g} and {:.8g}".format(*self.bounds), min(done, 1.0))
