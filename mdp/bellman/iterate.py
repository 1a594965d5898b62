"""The Bellman sweep, which improves a policy and proves bounds on the optimal cost.

    residual(x) = c(x) - alpha h(x) + sum over decisions of min over options [cost + sum of rate (h(next) - h(x))]

For any h, the least and greatest residual bound the optimal average cost (alpha = 0). With h(start) = 0 they
bound alpha times the optimal discounted cost from the start, whose values are h + residual / alpha.
"""

from typing import Any, NamedTuple

import numpy as np

from mdp.bellman.blocks import Blocks, caution
from mdp.bellman.precise import precise_sweep, two_sum
from mdp.kernels.jit import inline, kernel
from mdp.kernels.lanes import Width, bits, greatest, in_blocks, leading, least, like, ones, padded, where
from mdp.kernels.threads import in_parallel
from mdp.process import Process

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

    Each is the unevaluated sum of two floats, one in `values` and one in `rests`.
    Far-off or slowly left states make h huge, and one float
    would lose the differences between neighbours that the bounds are made of.
    """

    def __init__(self, process: Process, discount_rate: float, values: np.ndarray | None = None) -> None:
        self.process, self.discount_rate = process, float(discount_rate)
        self.blocks = Blocks.of(process)
        self.values, self.rests, self.residual = padded(len(process)), padded(len(process)), padded(len(process))
        self.labels = self.blocks.labels(-1)
        self.choice = self.labels[:, : len(process)].T
        """A view of `labels` as [state, decision]."""
        self.precise = False
        """Whether sweeps use twice the precision, at many times the cost."""
        if values is not None:
            self.add(values)

    def add(self, correction: np.ndarray, scale: float = 1.0) -> None:
        """h += scale * correction, less the constant that makes h(start) = 0."""
        start = self.process.start
        origin = self.values[start] + scale * float(correction[start])
        in_parallel(_add, len(self.process), self.values, self.rests, correction, scale, origin)
        self.values[start] = self.rests[start] = 0.0

    def sweep(self) -> Sweep:
        """Update the policy and the residual."""
        process, blocks, rate = self.process, self.blocks, self.discount_rate
        # A sum of k products of rounded differences errs by at most (k + 3) epsilon times their sizes.
        unit = (process.widest + 2 * process.decisions + 6) * EPSILON
        own = self.values, self.rests, self.labels, self.residual
        if self.precise:
            parts = in_parallel(precise_sweep, len(process), process.rows, process.row, process.cost, rate, unit, *own)
        else:
            parts = in_parallel(_sweep, len(blocks.row), blocks, rate, unit, process.fastest, *own, each=blocks.lanes)
        low, high, lowest, highest, slack, changed = zip(*parts, strict=True)
        return Sweep(min(low), max(high), max(highest) - min(lowest), max(slack), sum(changed))

    def relax(self, gain: float, sweeps: int) -> None:
        """Gauss-Seidel on the Bellman equation, which moves a switching curve several cells for little work."""
        blocks, slowest = self.blocks, 1e-3 * self.process.fastest
        arguments = blocks, self.discount_rate, gain, slowest, sweeps, self.values
        in_parallel(_relax, len(blocks.row), *arguments, each=blocks.lanes * sweeps)
        self.add(self.residual, 0.0)


@kernel
def _sweep(
    begin: int,
    end: int,
    blocks: Blocks,
    discount_rate: float,
    unit: float,
    fastest: float,
    values: np.ndarray,
    rests: np.ndarray,
    labels: np.ndarray,
    residuals: np.ndarray,
) -> tuple[float, float, float, float, float, int]:
    """The residual and its rounding allowance in each state. An option is kept unless another is surely better."""
    width, size, decisions, row, (first_option, label, _, first_move, step, _), _, _, _, _ = blocks
    cost, option_cost, rate = in_blocks(width, (blocks.cost, blocks.rows.cost, blocks.rows.rate))
    heads, tails, choice, residual = in_blocks(width, (values, rests, labels, residuals))
    infinite = like(np.inf, cost[0])
    low, high, lowest, highest, widest, changed = infinite, 0 - infinite, infinite, 0 - infinite, 0 - infinite, 0
    for block in range(begin, end):
        head, tail, real = heads[block], tails[block], leading(size - block * len(width), infinite)
        total = cost[block] - discount_rate * head
        slack = unit * (abs(cost[block]) + (discount_rate + 2 * EPSILON * fastest) * abs(head))
        for decision in range(decisions):
            group = np.uint64(np.int64(row[np.uint64(block)]) * decisions + decision)
            old = choice[decision * len(row) + block]
            best, best_rank, best_label, floor = infinite, infinite, old, infinite
            for option in range(first_option[group], first_option[group + np.uint64(1)]):
                value = option_cost[option]
                error = least(abs(value), 1e300)
                for move in range(first_move[option], first_move[option + np.uint32(1)]):
                    term = rate[move] * ((heads[block, step[move]] - head) + (tails[block, step[move]] - tail))
                    value += term
                    error += abs(term)
                error *= unit
                floor = least(floor, value - error)
                rank = where(old == label[option], value - error, value + error)
                best = where(rank < best_rank, value, best)
                best_label = where(rank < best_rank, label[option], best_label)
                best_rank = least(best_rank, rank)
            changed += len(width) - ones(bits(best_label == old))
            choice[decision * len(row) + block] = best_label
            total += best
            slack += best - floor
        sound = abs(total) + slack < infinite  # Overflowed values prove nothing.
        total, slack = where(sound, total, 0), where(sound, slack, infinite)
        residual[block] = where(real, total, 0)
        total, widest = where(real, total, np.nan), greatest(widest, where(real, slack, 0))
        low, high = least(low, total - slack), greatest(high, total + slack)
        lowest, highest = least(lowest, total), greatest(highest, total)
    bounds = _ends(low, width)[0], _ends(high, width)[1]
    return (*bounds, _ends(lowest, width)[0], _ends(highest, width)[1], _ends(widest, width)[1], changed)


@inline
def _ends(lanes: Any, width: Width) -> tuple[float, float]:
    """The least and the greatest lane."""
    low = high = lanes[0]
    for lane in range(len(width)):
        low, high = min(low, lanes[lane]), max(high, lanes[lane])
    return low, high


@kernel
def _relax(
    begin: int, end: int, blocks: Blocks, discount_rate: float, gain: float, slowest: float, sweeps: int, h: np.ndarray
) -> None:
    """value += (residual - gain) / the greatest rate of leaving, a block at a time, forwards and backwards in turn."""
    width, size, decisions, row, (first_option, _, _, first_move, step, _), _, _, _, _ = blocks
    cost, option_cost, rate, values = in_blocks(width, (blocks.cost, blocks.rows.cost, blocks.rows.rate, h))
    for sweep in range(sweeps):
        for count in range(end - begin):
            block = end - 1 - count if sweep % 2 else begin + count
            here = values[block]
            total, leaving = cost[block] - discount_rate * here - gain, like(discount_rate, here)
            for decision in range(decisions):
                group = np.uint64(np.int64(row[np.uint64(block)]) * decisions + decision)
                best, fastest = like(np.inf, here), like(0, here)
                for option in range(first_option[group], first_option[group + np.uint64(1)]):
                    value, speed = option_cost[option], like(0, here)
                    for move in range(first_move[option], first_move[option + np.uint32(1)]):
                        value += rate[move] * (values[block, step[move]] - here)
                        speed += rate[move] * caution(step[move], width)
                    best, fastest = least(best, value), greatest(fastest, speed)
                total += best
                leaving += fastest
            real = leading(size - block * len(width), here)
            values[block] = where(real, here + total / greatest(leaving, slowest), 0)


@kernel
def _add(
    begin: int, end: int, values: np.ndarray, rests: np.ndarray, correction: np.ndarray, scale: float, origin: float
) -> None:
    """Add to each pair without losing the digits that fall off its first float."""
    for state in range(np.uint64(begin), np.uint64(end)):
        head, lost = two_sum(values[state], scale * correction[state] - origin)
        values[state], rests[state] = two_sum(head, rests[state] + lost)
