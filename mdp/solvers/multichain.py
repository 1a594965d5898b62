"""Average cost where the optimum may differ between states.

Each maximal end component is solved alone. Then each is collapsed to one node, which either stops and pays its
gain or is left by some option. No policy can move between nodes for ever, so what remains is a stopping problem.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve

from mdp.chain import Chain
from mdp.process import Options, Process
from mdp.solution import Solution

_MAX_STEPS = 500


def solve_multichain(
    process: Process, count: int, component: np.ndarray, solve_component: Callable[[Process], Solution]
) -> Solution:
    """`component` numbers the `count` maximal end components, with -1 outside them."""
    options = process.options()
    node = np.where(component >= 0, component, count + np.cumsum(component < 0) - 1)
    stopping = _Stopping(options, node, count, process.decisions)
    staying = (stopping.leaving == 0) & (component[options.state] >= 0)
    gains, choice, values, notes = _solve_components(process, options.take(staying), component, solve_component)

    # A toll on every jump, far above rounding, turns the solutions into ones whose inequalities can be checked.
    toll = 1e-13 * (np.abs(gains).max() or 1.0)
    exits = np.full(count, -1)
    picked = stopping.best(np.where(staying, 0.0, 1.0))
    high = stopping.improve(gains[1], toll, exits, picked)
    low = stopping.improve(gains[0], -toll, exits.copy(), picked.copy())
    bounds = np.array(
        [
            np.full(len(process), gains[0].min()) if low is None else np.maximum(low, gains[0].min()),
            np.full(len(process), gains[1].max()) if high is None else np.minimum(high, gains[1].max()),
        ]
    )

    left = (component >= 0) & (exits[component] >= 0)
    if left.any():
        choice[left] = options.label[stopping.towards(exits[exits >= 0], staying)][left]
    decided = np.concatenate([np.flatnonzero(component < 0), exits[exits >= 0]])
    choice[decided] = options.label[picked[decided]]
    # However many jumps it takes, the policy ends in one of the components where it stops.
    ends = component[Chain.of(process, choice).reachable & (component >= 0) & ~left]
    bounds[1, process.start] = min(bounds[1, process.start], gains[1, ends].max())
    at_start = float(bounds[0, process.start]), float(bounds[1, process.start])
    return Solution(at_start, choice, values, "", notes, bounds)


def _solve_components(
    process: Process, options: Options, component: np.ndarray, solve_component: Callable[[Process], Solution]
) -> tuple[np.ndarray, np.ndarray, np.ndarray, tuple[str, ...]]:
    """Bounds on each component's gain, and the policy and relative values within it."""
    size, decisions, count = len(process), process.decisions, int(component.max()) + 1
    choice, values = np.zeros((size, decisions), dtype=np.int32), np.zeros(size)
    # A component of one state just takes its cheapest options; there can be very many of those.
    order = np.lexsort((options.cost, options.group))
    cheapest = order[np.diff(options.group[order], prepend=-1) > 0]
    choice[options.state[cheapest], options.decision[cheapest]] = options.label[cheapest]
    owner, cost = component[options.state[cheapest]], options.cost[cheapest]
    slack = decisions * np.finfo(float).eps * np.bincount(owner, np.abs(cost), count)
    gains = np.bincount(owner, cost, count) + np.array([-slack, slack])

    notes: dict[str, None] = {}
    by_component = np.argsort(component[options.state], kind="stable")
    first = np.searchsorted(component[options.state][by_component], np.arange(count + 1))
    for index in np.flatnonzero(np.bincount(component[component >= 0]) > 1):
        own = options.take(by_component[first[index] : first[index + 1]])
        states, local = np.unique(own.state, return_inverse=True)
        targets = np.searchsorted(states, own.rates.indices)
        rates = sparse.csr_array((own.rates.data, targets, own.rates.indptr), (len(local), len(states)))
        alone = Process.from_options(replace(own, state=local, rates=rates))
        solution = solve_component(replace(alone, levels=tuple(level[states] for level in process.levels)))
        gains[:, index], choice[states], values[states] = solution.bounds, solution.choice, solution.relative_values
        notes |= dict.fromkeys(solution.notes)
    return gains, choice, values, tuple(notes)


class _Stopping:
    """Nodes below `count` are the components. `exits` holds the state by which each is left, or -1 to stop."""

    def __init__(self, options: Options, node: np.ndarray, count: int, decisions: int) -> None:
        self.options, self.node, self.count, self.decisions = options, node, count, decisions
        self.jumps = options.rates.data * (node[options.rates.indices] != node[options.state[options.owner]])
        self.leaving = np.bincount(options.owner, self.jumps, len(options.state))
        self.first = np.flatnonzero(np.diff(options.group, prepend=-1))

    def best(self, score: np.ndarray) -> np.ndarray:
        """The option with the least score, for each state and decision."""
        return np.lexsort((score, self.options.group))[self.first].reshape(-1, self.decisions)

    def improve(self, gains: np.ndarray, toll: float, exits: np.ndarray, picked: np.ndarray) -> np.ndarray | None:
        """Policy iteration, in place. Returns each state's expected final gain, or None if that is not proved.

        With a positive toll, the values fall along the policy's jumps on average, so they bound its cost above.
        With a negative one, they rise along every option's jumps, so they bound the optimum below.
        """
        for _ in range(_MAX_STEPS):
            values = self._evaluate(gains, toll, exits, picked)
            if not np.abs(values).max() <= 2 * np.abs(gains).max() + 1e12 * abs(toll):  # Lost to rounding.
                return None
            drift = self.options.drift(values)
            score = drift + (toll + abs(toll) / 2) * self.leaving
            best = self.best(score)
            total = score[best].sum(axis=1)
            better = np.flatnonzero(total < 0)
            if not len(better):
                acting = np.concatenate([np.flatnonzero(self.node >= self.count), exits[exits >= 0]])
                falls = (drift + toll / 2 * self.leaving)[picked[acting]].sum(axis=1) <= 0
                inside = self.node < self.count
                proved = falls.all() if toll > 0 else (values[inside] <= gains[self.node[inside]]).all()
                return values if proved else None
            before = picked.copy(), exits.copy()
            picked[better] = best[better]
            leavers = better[self.node[better] < self.count]
            leavers = leavers[np.argsort(-total[leavers])]
            exits[self.node[leavers]] = leavers
            if np.array_equal(picked, before[0]) and np.array_equal(exits, before[1]):
                break
        return None

    def towards(self, goals: np.ndarray, staying: np.ndarray) -> np.ndarray:
        """Options that stay in their component and lead, sooner or later, to its goal."""
        options, size = self.options, len(self.node)
        inside = staying[options.owner]
        links = (options.rates.indices[inside].astype(np.int32), options.state[options.owner[inside]].astype(np.int32))
        backwards = sparse.csr_array((np.ones(inside.sum()), links), (size, size))
        distance = csgraph.dijkstra(backwards, indices=goals, unweighted=True, min_only=True)
        nearest = np.full(len(options.state), float(size))
        np.minimum.at(nearest, options.owner, distance[options.rates.indices])
        return self.best(np.where(staying, nearest, np.inf))

    def _evaluate(self, gains: np.ndarray, toll: float, exits: np.ndarray, picked: np.ndarray) -> np.ndarray:
        options, nodes = self.options, int(self.node.max()) + 1
        acting = np.concatenate([np.flatnonzero(self.node >= self.count), exits[exits >= 0]])
        used = np.zeros(len(options.state), dtype=bool)
        used[picked[acting]] = True
        rate, source = self.jumps * used[options.owner], self.node[options.state[options.owner]]
        moving = rate > 0
        chance = rate[moving] / np.bincount(source, rate, nodes)[source[moving]]
        jump = sparse.csc_array((chance, (source[moving], self.node[options.rates.indices[moving]])), (nodes, nodes))
        right = np.full(nodes, toll)
        stopped = np.flatnonzero(exits < 0)
        right[stopped] = gains[stopped]
        with warnings.catch_warnings(action="ignore"):  # A singular system gives NaN, which the caller rejects.
            values = np.atleast_1d(spsolve(sparse.eye_array(nodes, format="csc") - jump, right))
        values[stopped] = gains[stopped]
        return values[self.node]
