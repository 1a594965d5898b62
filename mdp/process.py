"""The representation: a factored continuous-time Markov decision process.

Every state has the same decisions, and each decision has one or more options there. An option has a label, a
cost rate and moves, each with a rate. A policy takes one option of every decision; their costs and moves add up.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse


class Rows(NamedTuple):
    """The options of each kind of state, in nested compressed-row form.

    A move is stored as a step in the state's index, so states that look alike share a row. A lattice of millions
    of states with constant rates has a few thousand rows, which stay in the processor's cache.
    """

    first_option: np.ndarray
    """Indexed by row * decisions + decision."""
    label: np.ndarray
    cost: np.ndarray
    first_move: np.ndarray
    step: np.ndarray
    rate: np.ndarray

    @classmethod
    def from_counts(
        cls,
        options: np.ndarray,
        label: np.ndarray,
        cost: np.ndarray,
        moves: np.ndarray,
        step: np.ndarray,
        rate: np.ndarray,
    ) -> "Rows":
        """From the number of options of each decision and the number of moves of each option."""
        return cls(
            offsets(options),
            label.astype(np.int32),
            cost.astype(np.float64),
            offsets(moves),
            step.astype(np.int32),
            rate.astype(np.float64),
        )


@dataclass(frozen=True, eq=False)
class Options:
    """Options written out in full, one entry each, sorted by state, then decision, then label."""

    state: np.ndarray
    decision: np.ndarray
    label: np.ndarray
    cost: np.ndarray
    rates: sparse.csr_array
    """The rate from each option to each state."""

    @cached_property
    def group(self) -> np.ndarray:
        """Numbers the (state, decision) pairs."""
        return self.state * (int(self.decision.max()) + 1) + self.decision

    @cached_property
    def owner(self) -> np.ndarray:
        """The option of each stored rate."""
        return np.repeat(np.arange(len(self.state)), np.diff(self.rates.indptr))

    def drift(self, values: np.ndarray) -> np.ndarray:
        """For each option, the sum over its moves of rate * (values[next] - values[state])."""
        change = self.rates.data * (values[self.rates.indices] - values[self.state[self.owner]])
        return np.bincount(self.owner, change, len(self.state))

    def take(self, kept: np.ndarray) -> "Options":
        return Options(self.state[kept], self.decision[kept], self.label[kept], self.cost[kept], self.rates[kept])


@dataclass(frozen=True, eq=False)
class Process:
    """Costs are minimised. A deterministic policy is an array `choice[state, decision]` of labels."""

    cost: np.ndarray
    """The cost rate of each state, before its options."""
    row: np.ndarray
    rows: Rows
    decisions: int
    start: int = 0
    levels: tuple[np.ndarray, ...] = ()
    """The states' coordinates, if they lie on a lattice and are sorted by them. They affect speed alone."""

    def __len__(self) -> int:
        return len(self.cost)

    @classmethod
    def from_options(cls, options: Options, start: int = 0) -> "Process":
        """Every state needs at least one option of every decision. Moves that change nothing are dropped."""
        size = options.rates.shape[1]
        step = options.rates.indices - options.state[options.owner]
        real = (step != 0) & (options.rates.data > 0)
        moves = np.bincount(options.owner[real], minlength=len(options.state))
        counts = np.bincount(options.group)
        rows = Rows.from_counts(counts, options.label, options.cost, moves, step[real], options.rates.data[real])
        return cls(np.zeros(size), np.arange(size, dtype=np.uint32), rows, len(counts) // size, start)

    def options(self, states: Sequence[int] | np.ndarray | None = None) -> Options:
        """Write out the options of all states, or of some. A state's own cost joins its first decision's."""
        states = np.arange(len(self)) if states is None else np.asarray(states, dtype=np.int64)
        rows = self.rows
        groups = (self.row[states].astype(np.int64)[:, None] * self.decisions + np.arange(self.decisions)).ravel()
        group, option = ranges(rows.first_option, groups)
        state, decision = states[group // self.decisions], group % self.decisions
        owner, move = ranges(rows.first_move, option)
        first = offsets(np.bincount(owner, minlength=len(option))).astype(np.int64)
        rates = sparse.csr_array((rows.rate[move], state[owner] + rows.step[move], first), (len(option), len(self)))
        cost = rows.cost[option] + np.where(decision == 0, self.cost[state], 0.0)
        return Options(state, decision, rows.label[option], cost, rates)

    @property
    def has_alternatives(self) -> bool:
        """Whether there is anything to decide."""
        return len(self.rows.label) >= len(self.rows.first_option)

    @cached_property
    def fastest(self) -> float:
        """The greatest total rate out of a state under any policy, or 1 if nothing moves."""
        return self._greatest(np.diff(np.concatenate([[0], np.cumsum(self.rows.rate)])[self.rows.first_move])) or 1.0

    @cached_property
    def widest(self) -> int:
        """The greatest number of moves out of a state under any policy."""
        return int(self._greatest(np.diff(self.rows.first_move)))

    @cached_property
    def small_cost(self) -> float:
        """The size of the smaller cost rates, which sets the scale on which a cost counts as zero."""
        sizes = [np.abs(costs[costs != 0]) for costs in (self.cost, self.rows.cost)]
        sample = np.concatenate([each[:: len(each) // 1000 + 1] for each in sizes])
        return float(np.sort(sample)[len(sample) // 10]) if len(sample) else 0.0

    @cached_property
    def cost_spread(self) -> float:
        """How much cost rates differ between states, roughly."""
        return float(np.ptp(self.cost) or np.ptp(self.rows.cost))

    def _greatest(self, by_option: np.ndarray) -> float:
        by_decision = np.maximum.reduceat(by_option, self.rows.first_option[:-1].astype(np.int64))
        return float(by_decision.reshape(-1, self.decisions).sum(axis=1).max())


def offsets(counts: np.ndarray) -> np.ndarray:
    """Where each of consecutive runs of these lengths begins, and where the last ends."""
    first = np.zeros(len(counts) + 1, dtype=np.uint32)
    np.cumsum(counts, out=first[1:], dtype=np.uint32)
    return first


def ranges(first: np.ndarray, picked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The entries of the picked runs: which pick each belongs to, and its own index."""
    begin = first[picked].astype(np.int64)
    length = first[picked + 1] - begin
    owner = np.repeat(np.arange(len(picked)), length)
    return owner, np.arange(len(owner)) + (begin - np.cumsum(length) + length)[owner]
