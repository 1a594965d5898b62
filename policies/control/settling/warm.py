"""Lets each of a series of similar solves start from the values of the one before. Only speed depends on it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

import numpy as np

from queues.compiler.space import Space

if TYPE_CHECKING:  # A sweep of stations has no need of the compiler.
    from queues.compiler.build import Compiled

Memory = dict[bool, tuple[tuple[str, ...], Space, np.ndarray]]
"""For the latest optimum and the latest rule: the variables, the states and their relative values."""

_memory: ContextVar[Memory | None] = ContextVar("warm_starts", default=None)


@contextmanager
def warm_starts(memory: Memory | None = None) -> Iterator[None]:
    """Pass the same `memory` to carry on from an earlier block."""
    token = _memory.set({} if memory is None else memory)
    try:
        yield
    finally:
        _memory.reset(token)


def remember(compiled: "Compiled", values: np.ndarray) -> None:
    if (memory := _memory.get()) is not None:
        memory[compiled.policy is None] = tuple(compiled.model.variables), compiled.space, values


def guess(compiled: "Compiled") -> np.ndarray | None:
    """The remembered values, if they cover nearly all these states. One beyond them takes the nearest one's."""
    variables, space, values = (_memory.get() or {}).get(compiled.policy is None, (None, None, None))
    if space is None or values is None or variables != tuple(compiled.model.variables):
        return None
    if not 0.7 < len(space) / len(compiled.space) < 1.5:
        return None
    if space.is_box and len(space) == len(compiled.space) and space.spans == compiled.space.spans:
        return values
    places = space.find(np.clip(compiled.space.levels, space.low[:, None], space.high[:, None]))
    return values[places] if places.min() >= 0 else None
