"""The last resort: ranges of states, among those that weigh most, in each of which one label is right."""

import heapq
import math
from typing import NamedTuple

from policies.explain.sets import Feature, Space, heaviest

_TRIED, _KEPT = 24, 12


class Box(NamedTuple):
    """`label` is right wherever it is available with start <= variable < stop for each of `ranges`."""

    label: int
    ranges: dict[Feature, tuple[int, int]]
    states: int


def heavy_boxes(space: Space) -> list[Box]:
    """A dozen boxes at most, which together hold much of the weight."""
    found: list[Box] = []
    left = space.contested
    while left and len(found) < _TRIED:
        seed = heaviest(left)
        label = next(label for label, best in enumerate(space.best) if best >> seed & 1)
        # Counting states stands in for weighing them, so only the heavier ones count.
        prize = left & space.best[label] & (space.head(0.2 * space.mass(left)) | 1 << seed)
        box = _around(space, seed, label, prize)
        left ^= left & (box.states | 1 << seed)
        found.append(box)
    # Boxes overlap, so each is judged by what it adds. That only falls, so most need no second weighing.
    queue = [(-math.inf, index) for index in range(len(found))]
    chosen: list[Box] = []
    left = space.several
    while queue and len(chosen) < _KEPT:
        index = heapq.heappop(queue)[1]
        if added := found[index].states & left:
            entry = (-space.mass(added), index)
            if queue and queue[0] < entry:
                heapq.heappush(queue, entry)
            else:
                chosen.append(found[index])
                left ^= added
    return chosen


def _around(space: Space, seed: int, label: int, prize: int) -> Box:
    """Cut off the heaviest state where `label` is wrong, losing least of `prize`, until none is left."""
    inside = space.available[label]
    ranges: dict[Feature, tuple[int, int]] = {}
    while intruders := inside & space.wrong[label]:
        intruder = heaviest(intruders)
        cuts = []
        for variable in space.variables:
            here, there = variable.values.item(seed), variable.values.item(intruder)
            if here != there:
                start, stop = ranges.get(variable, (variable.low, variable.high + 1))
                start, stop = (start, there) if here < there else (there + 1, stop)
                side = variable.below[stop] if here < there else variable.negated.below[1 - start]
                cuts.append(((prize & side).bit_count(), variable, (start, stop), side))
        if not cuts:  # The evidence lists one state twice, with different advice.
            return Box(label, ranges, 0)
        _, variable, span, side = max(cuts, key=lambda cut: cut[0])
        ranges[variable] = span
        inside &= side
        prize &= side
    return Box(label, ranges, inside)
