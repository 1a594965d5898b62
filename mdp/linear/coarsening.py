"""Builds a smaller chain by merging states that exchange much flow."""

import numpy as np

from mdp.jit import in_parallel, kernel, loose_kernel
from mdp.linear.generator import Generator

PASSES = 3
"""Pairs of pairs of pairs: each level is about an eighth of the one above."""

WEAK = 0.35
"""A link weaker than this share of a state's strongest does not make a pair."""

SEALED = 0.02
"""A group that so small a share of its members' moves leave grows no further on this level: Gauss-Seidel, which
sees only the fast moves within, could not even out the error between it and a partner."""

THINNING = 0.5


def group_states(chain: Generator, weight: np.ndarray) -> np.ndarray:
    """Each state's group. Groups follow the strong links, so a slow phase or a switching curve is not smeared."""
    traffic = weight * chain.outflow()
    group = pair = _pairs(chain, weight, np.ones(chain.size, dtype=np.bool_))
    for _ in range(PASSES - 1):
        chain, weight = _merged(chain, weight, pair)
        traffic = np.bincount(pair, traffic)
        pair = _pairs(chain, weight, weight * chain.outflow() > SEALED * traffic)
        group = pair[group]
    return group


def coarse_chain(chain: Generator, weight: np.ndarray, group: np.ndarray) -> tuple[Generator, np.ndarray]:
    """The chain between groups, each member counting by its weight, and the groups' weights.

    Merging keeps a walk's drift but doubles its diffusion. Taking away half of the flow that goes both ways
    between two groups undoes that, and leaves the balance of flows as it was.
    """
    coarse, total = _merged(chain, weight, group)
    _thin(coarse, total, THINNING)
    return coarse, total


def _pairs(chain: Generator, weight: np.ndarray, is_open: np.ndarray) -> np.ndarray:
    partner = np.arange(chain.size, dtype=np.uint32)
    wish, pair = partner.copy(), np.empty_like(partner)
    in_parallel(_match, chain.size, chain, weight, is_open, WEAK, partner, wish)
    _number(partner, wish, pair)
    return pair


def _merged(chain: Generator, weight: np.ndarray, group: np.ndarray) -> tuple[Generator, np.ndarray]:
    count, room = int(group.max()) + 1, len(chain.rate)
    merged = Generator(np.zeros(count + 1, dtype=np.uint32), np.empty(room, dtype=np.uint32), np.empty(room))
    total = np.zeros(count)
    first, members = np.zeros(count + 2, dtype=np.uint32), np.empty(chain.size, dtype=np.uint32)
    _sort(group, first, members)
    _merge(chain, weight, group, first, members, merged, total, np.zeros(count, dtype=np.uint32))
    used = merged.first[-1]
    return Generator(merged.first, merged.target[:used], merged.rate[:used]), total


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
    first, target, rate = chain
    for state in range(np.uint32(begin), np.uint32(end)):
        if partner[state] != state or not is_open[state]:
            continue
        strongest, best, pick = 0.0, 0.0, state
        for move in range(first[state], first[state + np.uint32(1)]):
            other, returning = target[move], 0.0
            for back in range(first[other], first[other + np.uint32(1)]):
                returning += rate[back] if target[back] == state else 0.0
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


@loose_kernel
def _thin(chain: Generator, weight: np.ndarray, share: float) -> None:
    first, target, rate = chain
    for state in range(len(weight)):
        for move in range(first[state], first[state + 1]):
            other = target[move]
            if other > state:
                for back in range(first[other], first[other + np.uint32(1)]):
                    if target[back] == state:
                        flow = share * min(rate[move] * weight[state], rate[back] * weight[other])
                        rate[move] -= flow / weight[state]
                        rate[back] -= flow / weight[other]


@kernel
def _sort(group: np.ndarray, first: np.ndarray, members: np.ndarray) -> None:
    """List the members of each group: members[first[g]:first[g + 1]]."""
    for state in range(len(group)):
        first[group[state] + np.uint32(2)] += 1
    for index in range(2, len(first)):
        first[index] += first[index - 1]
    for state in range(len(group)):
        place = group[state] + np.uint32(1)
        members[first[place]] = state
        first[place] += 1


@loose_kernel
def _merge(
    chain: Generator,
    weight: np.ndarray,
    group: np.ndarray,
    first_member: np.ndarray,
    members: np.ndarray,
    merged: Generator,
    total: np.ndarray,
    place: np.ndarray,
) -> None:
    """`place[g]` is one past where the rate to group g was last stored."""
    first, target, rate = chain
    new_first, new_target, new_rate = merged
    used = np.uint32(0)
    for here in range(len(total)):
        begin, mass = used, 0.0
        for member in range(first_member[here], first_member[here + 1]):
            mass += weight[members[member]]
        for member in range(first_member[here], first_member[here + 1]):
            state = members[member]
            share = weight[state] / mass
            for move in range(first[state], first[state + np.uint32(1)]):
                there = group[target[move]]
                if there == here:
                    continue
                if place[there] > begin:
                    new_rate[place[there] - np.uint32(1)] += share * rate[move]
                else:
                    new_target[used], new_rate[used] = there, share * rate[move]
                    used = place[there] = np.uint32(used + 1)
        total[here], new_first[here + 1] = mass, used
