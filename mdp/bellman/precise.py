"""The Bellman sweep in twice the precision, for residuals that are the small difference of huge terms.

A number is the unevaluated sum of two floats, built with Knuth's and Dekker's error-free sum and product.
"""

import numpy as np

from mdp.kernels.jit import kernel
from mdp.process import Rows


@kernel
def two_sum(a: float, b: float) -> tuple[float, float]:
    total = a + b
    absorbed = total - a
    return total, (a - (total - absorbed)) + (b - absorbed)


@kernel
def _add_product(head: float, rest: float, factor: float, a: float, a_rest: float) -> tuple[float, float]:
    """(head + rest) + factor * (a + a_rest)."""
    factor_top, a_top = 134217729.0 * factor, 134217729.0 * a
    factor_top, a_top = factor_top - (factor_top - factor), a_top - (a_top - a)
    factor_end, a_end, product = factor - factor_top, a - a_top, factor * a
    lost = ((factor_top * a_top - product) + factor_top * a_end + factor_end * a_top) + factor_end * a_end
    head, carry = two_sum(head, product)
    return head, rest + (carry + lost + factor * a_rest)


@kernel
def precise_sweep(
    begin: int,
    end: int,
    rows: Rows,
    row: np.ndarray,
    cost: np.ndarray,
    discount_rate: float,
    unit: float,
    heads: np.ndarray,
    rests: np.ndarray,
    choice: np.ndarray,
    residual: np.ndarray,
) -> tuple[float, float, float, float, float, int]:
    """As `iterate._sweep`. The rounding is at most unit^2 times the size of the terms, and one last rounding."""
    first_option, label, option_cost, first_move, step, rate = rows
    decisions = len(choice)
    low, high, least, greatest, widest, changed = np.inf, -np.inf, np.inf, -np.inf, 0.0, 0
    for state in range(begin, end):
        head, rest = heads[state], rests[state]
        total, total_rest = _add_product(cost[state], 0.0, -discount_rate, head, rest)
        size = abs(cost[state]) + discount_rate * abs(head)
        for decision in range(decisions):
            group, old = np.int64(row[state]) * decisions + decision, choice[decision, state]
            best, best_rest, best_label = np.inf, 0.0, old
            for option in range(first_option[group], first_option[group + 1]):
                value, value_rest = option_cost[option], 0.0
                size += abs(value)
                for move in range(first_move[option], first_move[option + 1]):
                    target = state + step[move]
                    rise, rise_rest = two_sum(heads[target], -head)
                    rise_rest += rests[target] - rest
                    value, value_rest = _add_product(value, value_rest, rate[move], rise, rise_rest)
                    size += rate[move] * (abs(rise) + (abs(rests[target]) + abs(rest)) / unit)
                margin = unit * unit * size * ((label[option] == old) - (best_label == old))
                if (value - best) + (value_rest - best_rest) < margin:
                    best, best_rest, best_label = value, value_rest, label[option]
            changed += best_label != old
            choice[decision, state] = best_label
            total, total_rest = _add_product(total, total_rest, 1.0, best, best_rest)
        total += total_rest
        slack = 4 * decisions * unit * unit * size + 2.0**-51 * abs(total)
        if not abs(total) + slack < np.inf:
            total, slack = 0.0, np.inf
        residual[state] = total
        low, high = min(low, total - slack), max(high, total + slack)
        least, greatest, widest = min(least, total), max(greatest, total), max(widest, slack)
    return low, high, least, greatest, widest, changed
