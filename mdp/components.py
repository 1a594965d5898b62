"""The graph of a process: what can be reached, strongly connected components and maximal end components."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from mdp.kernels.jit import kernel
from mdp.kernels.lanes import bits, in_blocks
from mdp.linear.generator import Generator, stripes
from mdp.process import Process, Rows


class Graph:
    """A chain's moves, with a bit for each lane, so that a search takes a block of states at a time."""

    def __init__(self, chain: Generator) -> None:
        self._chain, self._moves = chain, np.empty(len(chain.step), np.int32)
        _possible(chain, self._moves)

    def reached_from(self, state: int) -> np.ndarray:
        marks = self._marking(state)
        _spread(
            self._chain,
            self._moves,
            marks,
            state // self._chain.lanes + 1,
            np.empty(len(marks), np.int32),
            np.zeros(len(marks), bool),
        )
        return self._marked(marks)

    def plainly_reaches(self, state: int) -> np.ndarray:
        """States that can reach this one: those that a few sweeps find, which is usually all of them."""
        marks = self._marking(state)
        _gather(self._chain, self._moves, marks)
        return self._marked(marks)

    def _marking(self, state: int) -> np.ndarray:
        """The marks of block b are entry b + 1, so that a move may reach past either end."""
        marks = np.zeros(len(self._chain.row) + 3, np.int32)
        marks[state // self._chain.lanes + 1] = 1 << state % self._chain.lanes
        return marks

    def _marked(self, marks: np.ndarray) -> np.ndarray:
        flags = np.unpackbits(marks[1:].astype("<u2").view(np.uint8), bitorder="little").view(bool)
        return flags.reshape(-1, 16)[:, : self._chain.lanes].ravel()[: self._chain.size]


def strong_components(rates: sparse.csr_array) -> tuple[int, np.ndarray]:
    """How many strongly connected components there are, and each state's."""
    rates.sum_duplicates()  # scipy's search never ends on a repeated edge.
    return csgraph.connected_components(rates, connection="strong")


def end_components(process: Process) -> tuple[int, np.ndarray]:
    """How many maximal end components there are, and each state's, or -1.

    An end component is a set of states that some policy never leaves, and within which it can reach every state.
    """
    graph, component = Graph(Generator.of(process).compact(np.float64)), np.zeros(len(process), dtype=np.int32)
    if graph.plainly_reaches(process.start).all() and graph.reached_from(process.start).all():
        return 1, component
    del graph
    count, component = strong_components(_moves_within(process, component))
    while count > 1:
        _prune(process.rows, process.row, process.decisions, component)
        alive = component >= 0
        before = len(np.unique(component[alive]))
        _, finer = strong_components(_moves_within(process, component))
        names, component[alive] = np.unique(finer[alive], return_inverse=True)
        if len(names) == before:
            return before, component
    return count, component


def _moves_within(process: Process, part: np.ndarray) -> sparse.csr_array:
    """The moves of the options that keep `part[state]` as it is."""
    rows, size = process.rows, len(process)
    room = np.diff(rows.first_move[rows.first_option[:: process.decisions]])[process.row].sum()
    first, target = np.zeros(size + 1, np.int32), np.empty(room, np.int32)
    _list_within(rows, process.row, process.decisions, part, first, target)
    return sparse.csr_array((np.ones(first[-1], bool), target[: first[-1]], first), shape=(size, size))


@kernel
def _possible(chain: Generator, moves: np.ndarray) -> None:
    (rate,) = in_blocks(chain.width, (chain.rate,))
    for stripe in range(len(moves)):
        moves[stripe] = bits(rate[stripe] > 0)


@kernel
def _spread(
    chain: Generator, moves: np.ndarray, marks: np.ndarray, origin: int, stack: np.ndarray, waiting: np.ndarray
) -> None:
    """Mark all that the marked states lead to."""
    width, _, row, first, step, _ = chain
    lanes, depth = len(width), 1
    stack[0], waiting[origin] = origin, True
    while depth:
        depth -= 1
        place, before = stack[depth], 0
        while marks[place] != before:
            before = marks[place]
            for stripe in stripes(row, first, place - 1):
                landing, lower = np.int64(marks[place] & moves[stripe]) << step[stripe] % lanes, step[stripe] // lanes
                for half in range(2):
                    other = place + lower + half
                    new = landing >> half * lanes & (1 << lanes) - 1 & ~marks[other]
                    marks[other] |= new
                    if new and not waiting[other]:
                        stack[depth], waiting[other] = other, True
                        depth += 1
        waiting[place] = False


@kernel
def _gather(chain: Generator, moves: np.ndarray, marks: np.ndarray) -> None:
    """Mark the states that lead to a marked one, in sweeps forwards and backwards."""
    width, _, row, first, step, _ = chain
    lanes, blocks = len(width), len(row)
    for sweep in range(100):
        settled = True
        for count in range(blocks):
            place, before = blocks - count if sweep % 2 else count + 1, -1
            while before != marks[place] != (1 << lanes) - 1:
                before = marks[place]
                for stripe in stripes(row, first, place - 1):
                    other = place + step[stripe] // lanes
                    marks[place] |= (marks[other] | marks[other + 1] << lanes) >> step[stripe] % lanes & moves[stripe]
                settled &= before == marks[place]
        if settled:
            return


@kernel
def _list_within(
    rows: Rows, row: np.ndarray, decisions: int, part: np.ndarray, first: np.ndarray, target: np.ndarray
) -> None:
    first_option, _, _, first_move, step, _ = rows
    used = 0
    for state in range(len(row)):
        for option in range(first_option[row[state] * decisions], first_option[(row[state] + 1) * decisions]):
            before, inside = used, True
            for move in range(first_move[option], first_move[option + 1]):
                target[used] = state + step[move]
                inside &= part[target[used]] == part[state]
                used += 1
            used = used if inside else before
        first[state + 1] = used


@kernel
def _prune(rows: Rows, row: np.ndarray, decisions: int, component: np.ndarray) -> None:
    """Strike out, until none is left, the states where some decision has no option that stays in the component."""
    first_option, _, _, first_move, step, _ = rows
    size, struck, forward = len(row), True, True
    while struck:
        struck, forward = False, not forward
        for count in range(size):
            state = count if forward else size - 1 - count
            for group in range(row[state] * decisions, (row[state] + 1) * decisions):
                stays = component[state] < 0
                for option in range(first_option[group], first_option[group + 1]):
                    inside = True
                    for move in range(first_move[option], first_move[option + 1]):
                        inside &= component[state + step[move]] == component[state]
                    stays |= inside
                if not stays:
                    component[state], struck = -1, True
