"""The Bellman sweep, which improves a policy and proves bounds on the optimal cost.

    residual(x) = c(x) - alpha h(x) + sum over decisions of min over options [cost + sum of rate (h(next) - h(x))]

For any h, the least and greatest residual bound the optimal average cost (alpha = 0). With h(start) = 0 they
bound alpha times the optimal discounted cost from the start, whose values are h + residual / alpha.
"""

from typing import NamedTuple

import numpy as np

from mdp.jit import in_parallel, kernel
from mdp.precise import precise_sweep, two_sum
from mdp.process import Process, Rows

EPSILON = 2.0**-53


class Sweep(NamedTuple):
    low: float
    high: float
    """`low` and `high` hold the optimal cost rate, rounding included, and `high` also holds the greedy policy's."""
    spread: float
    """The greatest residual less the least."""
    rounding: float
    """The largest allowance for rounding in any state."""
    changed: int


class Iterate:
    """Relative values h with their greedy policy and residual.

    Each value is the unevaluated sum of two floats. Far-off or slowly left states make h huge, and one float
    would lose the differences between neighbours that the bounds are made of.
    """

    def __init__(self, process: Process, discount_rate: float, values: np.ndarray | None = None) -> None:
        self.process, self.discount_rate = process, float(discount_rate)
        self.pairs = np.zeros((len(process), 2))
        self.choice = np.full((len(process), process.decisions), -1, dtype=np.int32)
        self.residual = np.empty(len(process))
        self.precise = False
        """Whether sweeps use twice the precision, at several times the cost."""
        if values is not None:
            self.add(values)

    @property
    def values(self) -> np.ndarray:
        return self.pairs[:, 0].copy()

    def add(self, correction: np.ndarray, scale: float = 1.0) -> None:
        """h += scale * correction, less the constant that keeps h(start) = 0."""
        in_parallel(_add, len(self.process), self.pairs, correction, correction[self.process.start], scale)

    def sweep(self) -> Sweep:
        """Update the policy and the residual."""
        process = self.process
        # A sum of k products of rounded differences errs by at most (k + 3) epsilon times their sizes.
        unit = (process.widest + 2 * process.decisions + 6) * EPSILON
        parts = in_parallel(
            precise_sweep if self.precise else _sweep,
            len(process),
            process.rows,
            process.row,
            process.cost,
            self.discount_rate,
            unit,
            process.fastest,
            self.pairs,
            self.choice,
            self.residual,
        )
        low, high, least, greatest, slack, changed = zip(*parts, strict=True)
        return Sweep(min(low), max(high), max(greatest) - min(least), max(slack), sum(changed))


@kernel
def _sweep(
    begin: int,
    end: int,
    rows: Rows,
    row: np.ndarray,
    cost: np.ndarray,
    discount_rate: float,
    unit: float,
    fastest: float,
    pairs: np.ndarray,
    choice: np.ndarray,
    residual: np.ndarray,
) -> tuple[float, float, float, float, float, int]:
    """The residual and its rounding allowance in each state. An option is kept unless another is surely better."""
    first_option, label, option_cost, first_move, step, rate = rows
    decisions = choice.shape[1]
    low, high, least, greatest, widest, changed = np.inf, -np.inf, np.inf, -np.inf, 0.0, 0
    for state in range(np.uint64(begin), np.uint64(end)):
        head, rest = pairs[state, 0], pairs[state, 1]
        total = cost[state] - discount_rate * head
        slack = unit * (abs(cost[state]) + (discount_rate + 2 * EPSILON * fastest) * abs(head))
        for decision in range(decisions):
            group = np.uint64(np.int64(row[state]) * decisions + decision)
            old = choice[state, decision]
            best, best_rank, best_label, floor = np.inf, np.inf, old, np.inf
            for option in range(first_option[group], first_option[group + np.uint64(1)]):
                value = option_cost[option]
                size = abs(value)
                for move in range(first_move[option], first_move[option + np.uint32(1)]):
                    target = np.uint64(np.int64(state) + step[move])
                    term = rate[move] * ((pairs[target, 0] - head) + (pairs[target, 1] - rest))
                    value += term
                    size += abs(term)
                floor = min(floor, value - unit * size)
                rank = value - unit * size if label[option] == old else value + unit * size
                if rank < best_rank:
                    best, best_rank, best_label = value, rank, label[option]
            changed += best_label != old
            choice[state, decision] = best_label
            total += best
            slack += best - floor
        if not abs(total) + slack < np.inf:
            total, slack = 0.0, np.inf  # Overflowed values prove nothing.
        residual[state] = total
        low, high = min(low, total - slack), max(high, total + slack)
        least, greatest, widest = min(least, total), max(greatest, total), max(widest, slack)
    return low, high, least, greatest, widest, changed


@kernel
def _add(begin: int, end: int, pairs: np.ndarray, correction: np.ndarray, origin: float, scale: float) -> None:
    """Add to each pair without losing the digits that fall off its first float."""
    for state in range(np.uint64(begin), np.uint64(end)):
        head, lost = two_sum(pairs[state, 0], scale * (correction[state] - origin))
        pairs[state, 0], pairs[state, 1] = two_sum(head, pairs[state, 1] + lost)
