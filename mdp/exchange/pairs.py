"""A factored continuous-time process as a flat discrete-time one, with a row for each state-action pair.

An action is one option of every decision. With L the greatest total rate out of a state, a step moves with the
chances rate / L and otherwise stays. It costs the cost rate c, so the average a step is the average a unit of time.
Under the discount rate alpha it costs c / (L + alpha) and the factor is L / (L + alpha), which keeps every value.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mdp import monitor
from mdp.process import Process, Rows

_PAIRS_AT_ONCE = 1 << 17


@dataclass(frozen=True, eq=False)
class Pairs:
    """Sorted by state, then action. The fields are named as `solve_discrete` names its arguments."""

    transitions: sparse.csr_array
    """The chance of each next state (columns) after each pair (rows)."""
    rewards: np.ndarray
    """Minus the cost of a step."""
    states: np.ndarray
    actions: np.ndarray
    discount: float | None
    """The factor a step, or None for the long-run average."""
    rate: float
    """Steps in a unit of time."""
    start: int


def count_pairs(process: Process) -> tuple[float, float]:
    """The number of state-action pairs, and a bound on the number of transitions, without listing either."""
    rows = process.rows
    options = _options(process)
    moves = np.diff(rows.first_move[rows.first_option]).reshape(options.shape)
    with np.errstate(over="ignore"):
        pairs = options.prod(axis=1, dtype=np.float64) * np.bincount(process.row, minlength=len(options))
        return float(pairs.sum()), float((pairs * (1 + (moves / options).sum(axis=1))).sum())


def flatten(process: Process, discount_rate: float = 0.0) -> tuple[Pairs, np.ndarray]:
    """The pairs, and `labels[action, decision]`. An action's number means the same in every state."""
    rows, rate = process.rows, process.fastest
    counts, picked = _combinations(process)
    steps, chances = _chances(rows, picked, rate)
    labels, action = _numbered(rows.label[picked])

    # So far a combination stands for all states that share its row. Each of them now gets a copy.
    states = np.repeat(np.arange(len(process), dtype=np.int32), counts[process.row])
    source = _runs((np.cumsum(counts) - counts)[process.row], counts[process.row])
    first = np.concatenate([[0], np.cumsum(np.diff(chances.indptr)[source])])
    index = np.int32 if first[-1] < 2**31 else np.int64
    data, targets = np.empty(first[-1]), np.empty(first[-1], dtype=index)
    for begin in range(0, len(source), _PAIRS_AT_ONCE):
        monitor.report(f"Listing {len(source):,} state-action pairs", begin / len(source))
        end = min(begin + _PAIRS_AT_ONCE, len(source))
        part, place = chances[source[begin:end]], slice(first[begin], first[end])
        data[place] = part.data
        targets[place] = np.repeat(states[begin:end], np.diff(part.indptr)) + steps[part.indices]
    transitions = sparse.csr_array((data, targets, first.astype(index)), (len(source), len(process)))

    costs = rows.cost[picked].sum(axis=1)[source] + process.cost[states]
    rewards = 0.0 - (costs / (rate + discount_rate) if discount_rate else costs)
    discount = rate / (rate + discount_rate) if discount_rate else None
    return Pairs(transitions, rewards, states, action[source], discount, rate, process.start), labels


def _options(process: Process) -> np.ndarray:
    """The number of options of each decision (columns) in each row."""
    return np.diff(process.rows.first_option).astype(np.int64).reshape(-1, process.decisions)


def _combinations(process: Process) -> tuple[np.ndarray, np.ndarray]:
    """How many combinations each row has, and for all of them in turn the option of each decision."""
    options = _options(process)
    first = process.rows.first_option[:-1].reshape(options.shape)
    counts = options.prod(axis=1)
    row, rest = np.repeat(np.arange(len(counts)), counts), _runs(np.zeros_like(counts), counts)
    picked = np.empty((len(row), process.decisions), dtype=np.uint32)
    for decision in reversed(range(process.decisions)):
        rest, digit = np.divmod(rest, options[row, decision])
        picked[:, decision] = first[row, decision] + digit
    return counts, picked


def _chances(rows: Rows, picked: np.ndarray, rate: float) -> tuple[np.ndarray, sparse.csr_array]:
    """The distinct steps in the state's number, in order, and each combination's chance of each."""
    steps = np.union1d(rows.step, [0]).astype(np.int32)
    moves = (rows.rate, np.searchsorted(steps, rows.step), rows.first_move.astype(np.int64))
    by_option = sparse.csr_array(moves, (len(rows.cost), len(steps)))
    rates = by_option[picked[:, 0]]
    for options in picked.T[1:]:
        rates = rates + by_option[options]
    idle = rate - rates.sum(axis=1)
    # What rounding leaves of the fastest states' rate is no transition.
    (slow,) = np.nonzero(idle > 8 * np.finfo(float).eps * rate)
    stays = sparse.csr_array((idle[slow], (slow, np.full(len(slow), np.searchsorted(steps, 0)))), rates.shape)
    chances = rates + stays
    chances.sum_duplicates()
    chances.data = np.minimum(chances.data / rate, 1.0)
    return steps, chances


def _numbered(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows in order, and the place of each row among them. Far quicker than `np.unique` by rows."""
    code = np.zeros(len(labels), dtype=np.int64)
    for column in labels.T:
        if code.max() >= 2**30:
            code = np.unique(code, return_inverse=True)[1]
        code = code * (int(column.max()) + 2) + column + 1
    _, first, number = np.unique(code, return_index=True, return_inverse=True)
    return labels[first], number.astype(np.int32)


def _runs(begins: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Runs of consecutive numbers, one after another."""
    return np.arange(lengths.sum()) + np.repeat(begins - np.cumsum(lengths) + lengths, lengths)
