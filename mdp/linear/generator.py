"""The generator Q of a continuous-time Markov chain, held as its off-diagonal rates."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mdp.bellman.blocks import Blocks
from mdp.kernels.jit import inline, kernel
from mdp.kernels.lanes import NARROW, Width, bits, in_blocks, leading, padded, where
from mdp.kernels.threads import in_parallel
from mdp.process import Process, offsets, ranges

_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Generator(NamedTuple):
    """Each block of states has a row of stripes: a step in the state's index, and a rate for each lane, maybe zero.

    Blocks that look alike share a row, so that a sweep over millions of states reads its rates from the cache.
    """

    width: Width
    size: int
    row: np.ndarray
    first: np.ndarray
    """Each row's first stripe."""
    step: np.ndarray
    rate: np.ndarray

    @property
    def lanes(self) -> int:
        return len(self.width)

    @classmethod
    def of(cls, process: Process, labels: np.ndarray | None = None, dtype: Any = np.float64) -> "Generator":
        """The chain under a policy, or with options taken at random. It has room for any policy's moves."""
        blocks = Blocks.of(process)
        first = offsets(np.diff(blocks.first_stripe)[blocks.row])
        step, rate = np.zeros(first[-1], np.int32), padded(int(first[-1]) * blocks.lanes, dtype)
        chain = cls(blocks.width, blocks.size, np.empty_like(blocks.row), first, step, rate)
        chain.follow(process, labels)
        return chain

    @classmethod
    def from_sparse(cls, rates: sparse.sparray) -> "Generator":
        """From a matrix of rates with an empty diagonal."""
        rates = sparse.csr_array(rates)
        row = np.arange(rates.shape[0], dtype=np.uint32)
        step = (rates.indices - np.repeat(row, np.diff(rates.indptr)).astype(np.int64)).astype(np.int32)
        return cls(NARROW, len(row), row, rates.indptr.astype(np.uint32), step, rates.data.astype(float))

    def compact(self, dtype: Any) -> "Generator":
        """A copy with only the rows in use."""
        used = np.bincount(self.row, minlength=len(self.first) - 1) > 0
        stripes = ranges(self.first, np.flatnonzero(used))[1]
        rate = padded(len(stripes) * self.lanes, dtype)
        rate[:] = self.rate if used.all() else self.rate.reshape(-1, self.lanes).take(stripes, axis=0).ravel()
        row = (np.cumsum(used, dtype=np.uint32) - 1)[self.row]
        return Generator(self.width, self.size, row, offsets(np.diff(self.first)[used]), self.step[stripes], rate)

    def follow(self, process: Process, labels: np.ndarray | None) -> None:
        """Overwrite the rates with those of another policy of the same process."""
        self.run(_gather, Blocks.of(process), np.empty((0, 0), np.int32) if labels is None else labels)

    def run(self, function: Any, *arguments: Any) -> list[Any]:
        """Call the kernel `function(begin, end, self, *arguments)` on slices of the blocks."""
        return in_parallel(function, len(self.row), self, *arguments, each=self.lanes)

    def vector(self, rows: int | None = None) -> np.ndarray:
        """Zeros for the states, in whole blocks."""
        return padded(len(self.row) * self.lanes, self.rate.dtype, rows)

    def moves(self, blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The source, target and rate of every move out of these blocks."""
        owner, stripe = ranges(self.first, self.row[blocks])
        rates = self.rate.reshape(-1, self.lanes)[stripe]
        which, lane = np.nonzero(rates)
        source = blocks[owner[which]] * self.lanes + lane
        return source, source + self.step[stripe[which]], rates[which, lane]

    def among(self, states: np.ndarray) -> "Generator":
        """The chain on a sorted set of states that it never leaves."""
        source, target, rate = self.moves(np.unique(states // self.lanes))
        number = np.full(self.size, -1, np.int32)
        number[states] = np.arange(len(states))
        own = number[source] >= 0
        moves = rate[own], (number[source[own]], number[target[own]])
        return Generator.from_sparse(sparse.coo_array(moves, shape=(len(states), len(states))))

    def sparse(self) -> sparse.csr_array:
        """The off-diagonal rates."""
        room = int(np.diff(self.first)[self.row].sum()) * self.lanes
        first, target, rate = np.zeros(self.size + 1, np.int32), np.empty(room, np.int32), np.empty(room)
        _list(self, first, target, rate)
        return sparse.csr_array((rate[: first[-1]], target[: first[-1]], first), shape=(self.size, self.size))

    def bandwidth(self) -> tuple[int, int]:
        """The longest step down and the longest step up, in state indices."""
        return -int(self.step.min(initial=0)), int(self.step.max(initial=0))


@kernel
def _gather(begin: int, end: int, chain: Generator, blocks: Blocks, labels: np.ndarray) -> None:
    """Add up the rates of the chosen options or, with no labels, the mean over each decision's options.

    A block takes the row of an earlier one with the same options and choices, known by a 64-bit hash of them.
    """
    width, size, decisions, row, (first_option, label, _, first_move, _, _), _, first_stripe, step, stripe = blocks
    rate, choice, total = in_blocks(width, (blocks.rows.rate, labels, chain.rate))
    codes, owners = np.zeros(4096, np.uint64), np.zeros(4096, np.uint32)
    for block in range(begin, end):
        kind, origin = np.int64(row[block]), np.int64(chain.first[block])
        code = np.uint64(2 * kind + 1 if block + 1 < len(row) else 2) * _MIXER
        for decision in range(decisions if len(labels) else 0):
            group, chosen = kind * decisions + decision, choice[decision * len(row) + block]
            for option in range(first_option[group], first_option[group + 1]):
                code = ((code ^ code >> np.uint64(29)) + np.uint64(bits(chosen == label[option]))) * _MIXER
        slot = code >> np.uint64(52)
        if codes[slot] == code:
            chain.row[block] = owners[slot]
            continue
        codes[slot], owners[slot], chain.row[block] = code, block, block
        for place in range(first_stripe[kind + 1] - first_stripe[kind]):
            total[origin + place], chain.step[origin + place] = 0, step[first_stripe[kind] + place]
        for decision in range(decisions):
            options = first_option[kind * decisions + decision], first_option[kind * decisions + decision + 1]
            for option in range(*options):
                for move in range(first_move[option], first_move[option + 1]):
                    flow = where(leading(size - block * len(width), rate[move]), rate[move], 0)
                    if len(labels):
                        flow = where(choice[decision * len(row) + block] == label[option], flow, 0)
                    total[origin + stripe[move]] += flow * (1.0 if len(labels) else 1 / (options[1] - options[0]))


@kernel
def _list(chain: Generator, first_move: np.ndarray, target: np.ndarray, rates: np.ndarray) -> None:
    width, size, row, first, step, rate = chain
    used = 0
    for state in range(size):
        kind, lane = row[state // len(width)], state % len(width)
        for stripe in range(first[kind], first[kind + 1]):
            if rate[stripe * len(width) + lane]:
                target[used], rates[used] = state + step[stripe], rate[stripe * len(width) + lane]
                used += 1
        first_move[state + 1] = used


@inline
def stripes(row: np.ndarray, first: np.ndarray, block: int) -> range:
    return range(first[row[block]], first[row[block] + np.uint32(1)])
