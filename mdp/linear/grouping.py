"""Chooses which states a multigrid level merges: neighbours on the lattice, or those that exchange much flow.

Either way groups follow the strong links, so that a slow phase is not smeared.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mdp.kernels.jit import kernel, loose_kernel
from mdp.kernels.threads import in_parallel
from mdp.linear.coarsening import Coarsening
from mdp.linear.generator import Generator

Grouping = Callable[[Generator, np.ndarray], np.ndarray]
"""From a chain and its states' weights to each state's group. It is called for one level after another."""

RATIO = 6
"""A level on a lattice is at least so many times smaller than the one above, unless only weak links are left."""

SAMPLE = 1600
"""The states whose moves show which coordinates matter."""

PASSES = 3
"""By flow, groups are pairs of pairs of pairs."""

WEAK = 0.35
"""A link weaker than this share of a state's strongest does not make a pair."""

SEALED = 0.02
"""A group that so small a share of its members' moves leave grows no further on this level: Gauss-Seidel, which
sees only the fast moves within, could not even out the error between it and a partner."""


class OnLattice:
    """Halves the coordinates along which the chain moves most."""

    def __init__(self, levels: Sequence[np.ndarray]) -> None:
        self.levels = list(levels)

    def __call__(self, chain: Generator, _: np.ndarray) -> np.ndarray:
        scattered = np.arange(SAMPLE // chain.lanes) * 0.6180339887 % 1  # The golden ratio falls in with no period.
        source, target, rate = chain.moves((scattered * len(chain.row)).astype(np.int64))
        state = np.unique(source, return_inverse=True)[1]
        chance = rate / np.bincount(state, rate)[state]
        moves = [(level[source], level[target]) for level in self.levels]
        lows, highs = [int(level.min()) for level in self.levels], [int(level.max()) for level in self.levels]
        halvings = [0] * len(moves)

        def spans() -> list[int]:
            return [(high >> k) - (low >> k) + 1 for low, high, k in zip(lows, highs, halvings, strict=True)]

        def pull(axis: int) -> float:
            """How often moves cross from one group to another along this axis."""
            return float(chance[moves[axis][0] >> halvings[axis] != moves[axis][1] >> halvings[axis]].sum())

        cells, pulls = math.prod(spans()), [pull(axis) for axis in range(len(moves))]
        weak = 0.1 * max(pulls)
        while RATIO * math.prod(spans()) > cells and max(pulls) > weak:
            halvings[axis := pulls.index(max(pulls))] += 1
            pulls[axis] = pull(axis)
        key: np.ndarray = np.zeros(chain.size, np.int32 if math.prod(spans()) < 2**31 else np.int64)
        for level, low, span, k in zip(self.levels, lows, spans(), halvings, strict=True):
            key *= span
            key += (level >> k) - (low >> k)
        group = key.view(np.uint32) if cells == chain.size else _ranks(key, math.prod(spans()))
        member = np.empty(int(group.max()) + 1, np.intp)
        member[group] = np.arange(chain.size)
        self.levels = [level[member] >> k for level, k in zip(self.levels, halvings, strict=True)]
        return group


def _ranks(key: np.ndarray, cells: int) -> np.ndarray:
    if cells > 8 * len(key):
        return np.unique(key, return_inverse=True)[1].astype(np.uint32)
    used = np.zeros(cells, bool)
    used[key] = True
    return (np.cumsum(used, dtype=np.uint32) - 1)[key]


def by_flow(chain: Generator, weight: np.ndarray) -> np.ndarray:
    """For a chain whose blocks are single states. It needs no coordinates, and adapts to each region."""
    traffic = weight * chain.sparse().sum(axis=1)
    group = pair = _pairs(chain, weight, np.ones(chain.size, dtype=np.bool_))
    for _ in range(PASSES - 1):
        pairs, total, traffic = Coarsening(chain, pair), np.bincount(pair, weight), np.bincount(pair, traffic)
        pairs.merge(weight / np.maximum(total, 1e-300)[pair])
        chain, weight = pairs.coarse, total
        pair = _pairs(chain, weight, weight * chain.sparse().sum(axis=1) > SEALED * traffic)
        group = pair[group]
    return group


def _pairs(chain: Generator, weight: np.ndarray, is_open: np.ndarray) -> np.ndarray:
    partner = np.arange(chain.size, dtype=np.uint32)
    wish, pair = partner.copy(), np.empty_like(partner)
    in_parallel(_match, chain.size, chain, weight, is_open, WEAK, partner, wish)
    _number(partner, wish, pair)
    return pair


@loose_kernel
def _match(
    begin: int,
    end: int,
    chain: Generator,
    weight: np.ndarray,
    is_open: np.ndarray,
    weak: float,
    partner: np.ndarray,
    wish: np.ndarray,
) -> None:
    """Give each state the free neighbour with which it exchanges most flow, and note its best neighbour of all."""
    _, _, _, first, step, rate = chain
    for state in range(begin, end):
        if partner[state] != state or not is_open[state]:
            continue
        strongest, best, pick = 0.0, 0.0, state
        for move in range(first[state], first[state + np.uint32(1)]):
            other, returning = state + step[move], 0.0
            for back in range(first[other], first[other + np.uint32(1)]):
                returning += rate[back] if step[back] == -step[move] else 0.0
            flow = rate[move] * weight[state] + returning * weight[other]
            if flow > strongest:
                strongest, wish[state] = flow, other
            # Near ties go to the first move, which keeps the groups of a uniform lattice regular.
            if flow > 1.05 * best and begin <= other < end and partner[other] == other:
                best, pick = flow, other
        if best >= weak * strongest:
            partner[state], partner[pick] = pick, state


@kernel
def _number(partner: np.ndarray, wish: np.ndarray, pair: np.ndarray) -> None:
    """Number the pairs. A state left over joins its best neighbour's pair, if that has one."""
    count = 0
    for state in range(len(pair)):
        if partner[state] > state or (partner[state] == state and partner[wish[state]] == wish[state]):
            pair[state] = pair[partner[state]] = count
            count += 1
    for state in range(len(pair)):
        if partner[state] == state and partner[wish[state]] != wish[state]:
            pair[state] = pair[wish[state]]
