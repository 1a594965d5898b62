"""Builds a smaller chain by merging groups of states."""

import numpy as np

from mdp.kernels.jit import kernel, loose_kernel
from mdp.kernels.lanes import padded
from mdp.kernels.threads import in_parallel
from mdp.linear.generator import Generator, stripes
from mdp.process import offsets

THINNING = 0.5
_BINS = 64


class Coarsening:
    """Where each rate of a chain goes when its groups are merged. The rates may change later, but not the moves."""

    def __init__(self, chain: Generator, group: np.ndarray) -> None:
        self.chain, self.group, size = chain, group, int(group.max()) + 1
        first_member, members = np.zeros(size + 2, np.uint32), np.empty(chain.size, np.uint32)
        _sort(group, first_member, members)
        row = np.arange(-(-size // chain.lanes), dtype=np.uint32)
        self._origin = offsets(np.diff(chain.first)[chain.row])
        self._place = np.empty(int(self._origin[-1]) * chain.lanes, np.uint32)
        """For each block from its origin, for each of its stripes and lanes."""
        first, step = np.zeros(len(row) + 1, np.uint32), np.empty(len(self._place), np.int32)
        latest = np.zeros(2 * size, np.uint32)
        _find_places(chain, group, first_member, members, self._origin, self._place, first, step, latest)
        self._rates = padded((int(first[-1]) + _BINS) * chain.lanes, chain.rate.dtype)
        """The first stripes are bins for what stays within a group: several, so that threads do not share one."""
        step, rate = step[: first[-1]].copy(), self._rates[_BINS * chain.lanes :]
        self.coarse = Generator(chain.width, size, row, first, step, rate)

    def merge(self, share: np.ndarray) -> None:
        """Set the rates between groups, each member counting by its share."""
        in_parallel(_clear, len(self._rates), self._rates)
        self.chain.run(_merge, share, self._origin, self._place, self._rates)

    def thin(self, weight: np.ndarray) -> None:
        """Merging keeps a walk's drift but doubles its diffusion. Taking away half of the flow that goes both ways
        between two groups undoes that, and leaves the balance of flows as it was."""
        self.coarse.run(_thin, weight, THINNING)


@kernel
def _clear(begin: int, end: int, x: np.ndarray) -> None:
    for index in range(np.uint64(begin), np.uint64(end)):
        x[index] = 0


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


@kernel
def _find_places(
    chain: Generator,
    group: np.ndarray,
    first_member: np.ndarray,
    members: np.ndarray,
    origin: np.ndarray,
    place: np.ndarray,
    new_first: np.ndarray,
    new_step: np.ndarray,
    latest: np.ndarray,
) -> None:
    """List the coarse stripes, and each rate's place in them. `latest` is one past the last stripe of each step."""
    width, _, row, first, step, rate = chain
    lanes, groups, used = np.uint64(len(width)), len(latest) // 2, 0
    for entry in range(origin[-2] * lanes, origin[-1] * lanes):
        place[entry] = 0
    for block in range(len(new_first) - 1):
        begin, spill = used, np.uint64(block * _BINS // (len(new_first) - 1)) * lanes
        for member in range(first_member[block * len(width)], first_member[min((block + 1) * len(width), groups)]):
            state = np.uint64(members[member])
            here, lane = group[state], state % lanes
            entry = origin[state // lanes] * lanes + lane
            for stripe in stripes(row, first, state // lanes):
                there = group[np.uint64(np.int64(state) + step[stripe])] if rate[stripe * lanes + lane] else here
                key = np.uint64(groups + np.int64(there) - np.int64(here))
                if there != here and latest[key] <= begin:
                    new_step[used] = np.int64(there) - np.int64(here)
                    latest[key] = used = used + 1
                own = (latest[key] + np.uint64(_BINS - 1)) * lanes + here % lanes
                place[entry] = own if there != here else spill + lane
                entry += lanes
        new_first[block + 1] = used


@loose_kernel
def _merge(
    begin: int, end: int, chain: Generator, share: np.ndarray, origin: np.ndarray, place: np.ndarray, merged: np.ndarray
) -> None:
    width, _, row, first, _, rate = chain
    lanes = np.uint64(len(width))
    for block in range(np.uint64(begin), np.uint64(end)):
        entry = origin[block] * lanes
        for stripe in stripes(row, first, block):
            for lane in range(lanes):
                merged[place[entry + lane]] += share[block * lanes + lane] * rate[stripe * lanes + lane]
            entry += lanes


@loose_kernel
def _thin(begin: int, end: int, chain: Generator, weight: np.ndarray, share: float) -> None:
    """Take a share of the lesser flow off each move upwards and off its reverse, which one of two blocks holds."""
    width, size, _, first, step, rate = chain
    lanes = len(width)
    for block in range(begin, end):
        for stripe in range(first[block], first[block + 1]):
            if step[stripe] < 0:
                continue
            low, high = block * lanes + step[stripe], min((block + 1) * lanes + step[stripe], size)
            for other in range(low // lanes, (high - 1) // lanes + 1):
                back = np.int64(first[other])
                while back < first[other + 1] and step[back] != -step[stripe]:
                    back += 1
                if back == first[other + 1]:
                    continue
                for target in range(max(low, other * lanes), min(high, (other + 1) * lanes)):
                    out, home = np.uint64(stripe * lanes + target - low), np.uint64((back - other) * lanes + target)
                    here, there = weight[np.uint64(target - step[stripe])], weight[np.uint64(target)]
                    flow = share * min(rate[out] * here, rate[home] * there)
                    if flow > 0:
                        rate[out] -= flow / here
                        rate[home] -= flow / there
