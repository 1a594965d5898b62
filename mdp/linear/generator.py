"""The generator Q of a continuous-time Markov chain, held as its off-diagonal rates."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mdp.jit import in_parallel, kernel
from mdp.process import Process, Rows


class Generator(NamedTuple):
    """Compressed rows. A target may repeat within a row, and is never the row's own state."""

    first: np.ndarray
    target: np.ndarray
    rate: np.ndarray

    @property
    def size(self) -> int:
        return len(self.first) - 1

    @classmethod
    def of(cls, process: Process, choice: np.ndarray | None = None, within: np.ndarray | None = None) -> "Generator":
        """The chain under a policy.

        With no policy it has the moves of all options, or of those that keep `within[state]` as it is.
        """
        size = len(process)
        part = np.empty(0, dtype=np.int32) if within is None else within
        labels = np.empty((0, process.decisions), dtype=np.int32) if choice is None else choice
        counting = cls(np.zeros(size + 1, dtype=np.uint32), np.empty(0, dtype=np.uint32), np.empty(0))
        in_parallel(_gather, size, process.rows, process.row, labels, part, counting)
        first = np.cumsum(counting.first, out=counting.first)
        chain = cls(first, np.empty(first[-1], dtype=np.uint32), np.empty(first[-1]))
        if first[-1]:
            in_parallel(_gather, size, process.rows, process.row, labels, part, chain)
        return chain

    @classmethod
    def from_sparse(cls, rates: sparse.sparray) -> "Generator":
        """From a matrix of rates with an empty diagonal."""
        rates = sparse.csr_array(rates)
        return cls(rates.indptr.astype(np.uint32), rates.indices.astype(np.uint32), rates.data.astype(np.float64))

    def sparse(self) -> sparse.csr_array:
        """The off-diagonal rates, sharing this generator's memory."""
        indices = self.target.view(np.int32), self.first.view(np.int32)
        return sparse.csr_array((self.rate, *indices), shape=(self.size, self.size), copy=False)

    def transposed(self) -> "Generator":
        columns = self.sparse().tocsc()
        return Generator(columns.indptr.view(np.uint32), columns.indices.view(np.uint32), columns.data)

    def outflow(self) -> np.ndarray:
        """The total rate out of each state."""
        total = np.empty(self.size)
        in_parallel(_outflow, self.size, self, total)
        return total

    def bandwidth(self) -> tuple[int, int]:
        """The longest step down and the longest step up, in state indices."""
        down, up = zip(*in_parallel(_bandwidth, self.size, self), strict=True)
        return max(down), max(up)


@kernel
def _gather(
    begin: int, end: int, rows: Rows, row: np.ndarray, choice: np.ndarray, part: np.ndarray, chain: Generator
) -> None:
    """Copy the chosen options' moves into the chain or, while it has no room for them, count them."""
    first_option, label, _, first_move, step, rate = rows
    first, target, chain_rate = chain
    decisions, counting, everything = choice.shape[1], len(target) == 0, len(choice) == 0
    for state in range(begin, end):
        slot = 0 if counting else np.int64(first[state])
        for decision in range(decisions):
            group = np.int64(row[state]) * decisions + decision
            for option in range(first_option[group], first_option[group + 1]):
                wanted = everything or label[option] == choice[state, decision]
                for move in range(first_move[option], first_move[option + np.uint32(1)] if len(part) else 0):
                    wanted &= part[state + step[move]] == part[state]
                if wanted:
                    for move in range(first_move[option], first_move[option + np.uint32(1)]):
                        if not counting:
                            target[np.uint64(slot)] = state + step[move]
                            chain_rate[np.uint64(slot)] = rate[move]
                        slot += 1
        if counting:
            first[state + 1] = slot


@kernel
def _outflow(begin: int, end: int, chain: Generator, total: np.ndarray) -> None:
    first, _, rate = chain
    for state in range(begin, end):
        out = 0.0
        for move in range(first[state], first[state + 1]):
            out += rate[move]
        total[state] = out


@kernel
def _bandwidth(begin: int, end: int, chain: Generator) -> tuple[int, int]:
    first, target, _ = chain
    down = up = 0
    for state in range(begin, end):
        for move in range(first[state], first[state + 1]):
            down, up = max(down, state - target[move]), max(up, target[move] - state)
    return down, up
