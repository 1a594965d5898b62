"""The graph of a process: its strongly connected components and maximal end components."""

import numpy as np
from scipy.sparse import csgraph

from mdp.jit import kernel
from mdp.linear.generator import Generator
from mdp.process import Process, Rows


def strong_components(chain: Generator) -> tuple[int, np.ndarray]:
    """How many strongly connected components there are, and each state's."""
    if _plainly_connected(chain, np.zeros(chain.size, dtype=np.bool_), np.zeros(chain.size, dtype=np.bool_)):
        return 1, np.zeros(chain.size, dtype=np.int32)
    graph = chain.sparse().copy()
    graph.sum_duplicates()  # scipy's search never ends on a repeated edge.
    return csgraph.connected_components(graph, connection="strong")


def end_components(process: Process) -> tuple[int, np.ndarray]:
    """How many maximal end components there are, and each state's, or -1.

    An end component is a set of states that some policy never leaves, and within which it can reach every state.
    """
    count, component = strong_components(Generator.of(process))
    while count > 1:
        _prune(process.rows, process.row, process.decisions, component)
        alive = component >= 0
        before = len(np.unique(component[alive]))
        _, finer = strong_components(Generator.of(process, within=component))
        names, component[alive] = np.unique(finer[alive], return_inverse=True)
        if len(names) == before:
            return before, component
    return count, component


@kernel
def _plainly_connected(chain: Generator, reached: np.ndarray, reaches: np.ndarray) -> bool:
    """Whether a few sweeps show that every state can be reached from the first, and can reach it."""
    first, target, _ = chain
    size = len(reached)
    reached[0] = reaches[0] = True
    for sweep in range(8):
        settled = True
        for count in range(size):
            state = np.uint64(size - 1 - count if sweep % 2 else count)
            for move in range(first[state], first[state + np.uint64(1)]):
                reached[target[move]] |= reached[state]
                reaches[state] |= reaches[target[move]]
            settled &= reached[state] & reaches[state]
        if settled:
            return True
    return False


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
