"""Every threshold of a birth-death queue in one pass (Algorithm 4.6, in differences).

With n present the total service rate is mu_n and the reward rate is r_n = mu_n q(n - 1). At discount rate a, let
G_k be a times the value of state k under threshold k; at a = 0 it is the goodput. The LU sweep reduces to

    p_0 = 1,  p_k = (a + lambda p_(k-1)) / (a + lambda p_(k-1) + mu_k),  G_k = (1 - p_k) G_(k-1) + p_k r_k,

and threshold k + 1 beats k exactly when r_(k+1) > G_k. At a = 0, p_k is the rejection probability.
Everything is held in logarithms, since the terms that decide can lie thousands of decades below 1.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from policies.overload.success import Success
from queues.distributions.base import Floats


class Sweep:
    """Thresholds 0 to len(rates), where `rates[n]` is mu_(n+1)."""

    def __init__(self, arrival_rate: float, rates: Floats, success: Success, discount_rate: float = 0.0) -> None:
        self.arrival_rate, self.rates, self.discount_rate = arrival_rate, rates, discount_rate
        if discount_rate == 0:
            ratios = np.append(0, np.log(arrival_rate) - np.log(rates))
            self._log_weights = np.cumsum(ratios, dtype=np.longdouble).astype(float)
            self._log_totals = np.logaddexp.accumulate(self._log_weights)
            self.log_full = self._log_weights - self._log_totals
        else:
            inflows = [inflow := discount_rate + arrival_rate]
            for rate in rates[:-1].tolist():
                inflows.append(inflow := discount_rate + arrival_rate * (inflow / (inflow + rate)))
            log_odds = np.log(inflows) - np.log(rates)
            self.log_full = np.append(0, special.log_expit(log_odds))
            growth = np.append(0, -special.log_expit(-log_odds))
            self._log_totals = np.cumsum(growth, dtype=np.longdouble).astype(float)
            self._log_weights = self.log_full + self._log_totals
        self.log_rewards = np.append(-np.inf, np.log(rates) + success.in_time)
        self._log_gain = self._averages(self.log_rewards)
        # Near the final service rate, rewards differ only in how far they fall short of it or exceed it.
        gap = np.append(rates[-1], rates[-1] - rates)
        with np.errstate(divide="ignore"):
            self._short = np.logaddexp(np.log(np.maximum(gap, 0)), np.append(-np.inf, np.log(rates) + success.late))
            self._over = np.log(np.maximum(-gap, 0))
        self._mean_short, self._mean_over = self._averages(self._short), self._averages(self._over)

    @property
    def gain(self) -> Floats:
        """G_k for every threshold."""
        near = np.logaddexp(self._mean_short, self._mean_over) < self._log_gain
        from_capacity = self.rates[-1] + np.exp(self._mean_over) - np.exp(self._mean_short)
        return np.where(near, from_capacity, np.exp(self._log_gain))

    @cached_property
    def margins(self) -> tuple[Floats, Floats]:
        """The sign of r_(k+1) - G_k, 0 for a tie at rounding level, and the logarithm of its size."""
        plus, minus = self.log_rewards[1:], self._log_gain[:-1]
        saved = np.logaddexp(self._mean_short[:-1], self._over[1:])
        spent = np.logaddexp(self._mean_over[:-1], self._short[1:])
        smaller = np.maximum(saved, spent) < np.maximum(plus, minus)
        plus, minus = np.where(smaller, saved, plus), np.where(smaller, spent, minus)
        larger = np.maximum(plus, minus)
        with np.errstate(divide="ignore", invalid="ignore"):
            apart = np.where(plus == minus, 0, plus - minus)
            sign = np.where(np.abs(apart) > 1e-14 + 4e-16 * np.abs(larger), np.sign(apart), 0)
            return sign, larger + np.log(-np.expm1(-np.abs(apart)))

    def peaks(self) -> NDArray[np.intp]:
        """The thresholds that beat the one below and are not beaten by the one above, if the range has one."""
        rising = np.concatenate([[True], self.margins[0] > 0, [False]])
        return np.flatnonzero(rising[:-1] & ~rising[1:])

    def improvement(self, old: int, new: int) -> tuple[float, float]:
        """The sign and logarithm of what threshold `new` gains over `old`: in goodput, or in a times the empty value.

        It sums the steps between them, each p_(k+1) (r_(k+1) - G_k) times the discount on first reaching k + 1.
        """
        if old == new:
            return 0.0, -np.inf
        sign, size = self.margins
        steps = self.log_full[1:] + size
        if self.discount_rate:
            steps = steps - np.cumsum(np.log1p(self.discount_rate / self.arrival_rate * np.exp(-self.log_full[:-1])))
        between = slice(min(old, new), max(old, new))
        up, down = (np.logaddexp.reduce(steps[between][sign[between] == way]) for way in (1, -1))
        if up == down:
            return 0.0, -np.inf
        return float(np.sign(up - down) * np.sign(new - old)), max(up, down) + np.log(-np.expm1(-abs(up - down)))

    def _averages(self, log_values: Floats) -> Floats:
        return np.logaddexp.accumulate(self._log_weights + log_values) - self._log_totals


def single_peaked(log_rewards: Floats) -> bool:
    """Whether the reward rate never rises after it has fallen, which makes the sweep's first stop optimal."""
    with np.errstate(invalid="ignore"):
        steps = np.diff(log_rewards)
    return not np.any(np.logical_or.accumulate(steps < -1e-13) & (steps > 1e-13))
