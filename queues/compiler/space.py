"""A numbered set of states."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

CHUNK = 1 << 16
"""States handled at a time: enough to hide Python's overhead, few enough to stay in the processor's cache."""


class Space:
    """`levels[variable, state]`, in lexicographic order.

    The variable with the widest range varies slowest, which keeps every move close to the diagonal.
    """

    def __init__(self, levels: np.ndarray, ordered: bool = False) -> None:
        self.low = levels.min(axis=1).astype(np.int64)
        self.high = levels.max(axis=1).astype(np.int64)
        self.spans = (self.high - self.low + 1).tolist()
        self.order = slowest_first(self.spans)
        self.is_box = math.prod(self.spans) == levels.shape[1]
        self.levels = levels
        if not ordered:
            self.levels = np.ascontiguousarray(levels[:, np.argsort(self._keys(levels), kind="stable")])
        self.levels.flags.writeable = False
        self._sorted_keys = None if self.is_box else self._keys(self.levels)

    @classmethod
    def box(cls, tops: Sequence[int]) -> "Space":
        """Every state from zero up to these tops."""
        order = slowest_first([top + 1 for top in tops])
        shape = [tops[variable] + 1 for variable in order]
        levels = np.empty((len(tops), math.prod(shape)), dtype=np.int32)
        for place, variable in enumerate(order):
            before = math.prod(shape[:place])
            levels[variable].reshape(before, shape[place], -1)[:] = np.arange(shape[place])[:, None]
        return cls(levels, ordered=True)

    def __len__(self) -> int:
        return self.levels.shape[1]

    def chunks(self, size: int = CHUNK) -> Iterator[slice]:
        return (slice(begin, min(begin + size, len(self))) for begin in range(0, len(self), size))

    def find(self, levels: np.ndarray) -> np.ndarray:
        """The number of each of these states, or -1 for one that is not here."""
        inside = ((levels >= self.low[:, None]) & (levels <= self.high[:, None])).all(axis=0)
        keys = self._keys(np.where(inside, levels, self.low[:, None]))
        if self._sorted_keys is None:
            return np.where(inside, keys, -1)
        number = np.minimum(np.searchsorted(self._sorted_keys, keys), len(self) - 1)
        return np.where(inside & (self._sorted_keys[number] == keys), number, -1)

    def offset(self, states: slice, step: Sequence[int]) -> np.ndarray:
        """How far a move takes these states' numbers. Meaningless for a state whose move leaves the space."""
        if any(abs(change) >= span for change, span in zip(step, self.spans, strict=True)):
            return np.zeros((), dtype=np.int64)
        own = np.arange(states.start, states.stop)
        if math.prod(self.spans) >= 2**62:
            return self.find(self.levels[:, states] + np.array(step)[:, None]) - own
        jump = self._keys((self.low + step)[:, None])[0]
        if self._sorted_keys is None:
            return np.array(jump)
        return np.searchsorted(self._sorted_keys, self._sorted_keys[states] + jump) - own

    def _keys(self, levels: np.ndarray) -> np.ndarray:
        """Keys that sort as the states do: mixed-radix numbers, or byte strings where those would overflow."""
        if math.prod(self.spans) >= 2**62:
            return np.ascontiguousarray(levels[self.order].T, dtype=">u4").view(f"S{4 * len(levels)}").ravel()
        keys = np.zeros(levels.shape[1], dtype=np.int64)
        for variable in self.order:
            keys *= self.spans[variable]
            keys += levels[variable] - self.low[variable]
        return keys


def slowest_first(spans: Sequence[int]) -> list[int]:
    widest = sorted(range(len(spans)), key=lambda variable: -spans[variable])
    return widest[:1] + widest[:0:-1]
