"""Finds the states that can be reached from the start.

The lattice is cut into tiles of a few thousand cells. The model is evaluated on whole tiles as the search first
touches them, so a long thin queue and a sparse set in a vast box both take few calls of the user's functions.
"""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

import numpy as np

from mdp import monitor
from mdp.errors import InputError
from mdp.kernels.jit import kernel
from queues.compiler.space import CHUNK, Space

MAX_STATES = 20_000_000
TILE_CELLS = 4096
CELLS_PER_STATE = 16
"""The search gives up once the tiles that it has touched hold this many times the limit on states."""


class TooManyStatesError(InputError):
    """The model is too large to list."""


_lower_limit: ContextVar[float] = ContextVar("state_limit", default=math.inf)


@contextmanager
def at_most(states: int) -> Iterator[None]:
    """Lower the limit on states within this block."""
    token = _lower_limit.set(states)
    try:
        yield
    finally:
        _lower_limit.reset(token)


def state_limit(moves: int) -> int:
    """`MAX_STATES`, or fewer where this machine's memory could not hold so many with this many moves each."""
    return int(min(MAX_STATES, _lower_limit.get(), usable_memory() / (200 + 20 * moves)))


def usable_memory() -> float:
    """In bytes."""
    memory = math.inf
    with suppress(AttributeError, OSError, ValueError):
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, ValueError):
        memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(ImportError):
        import resource

        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            memory = min(memory, cap)
    return 0.8 * memory


def reachable(
    start: Sequence[int], tops: Sequence[int], steps: np.ndarray, possible: Callable[[np.ndarray], np.ndarray]
) -> Space:
    """`possible(levels)[move, state]` says where each of `steps[move]` can occur."""
    limit, top = state_limit(len(steps)), np.array(tops)
    sides = [top + 1 for top in tops]
    if TILE_CELLS < math.prod(sides) <= CHUNK:
        possible = _listed(possible, sides)
    while math.prod(sides) > TILE_CELLS:
        sides[sides.index(max(sides))] = (max(sides) + 1) // 2
    side, cells = np.array(sides), math.prod(sides)
    stride = np.array([math.prod(sides[variable + 1 :]) for variable in range(len(sides))])
    local = np.arange(cells)[:, None] // stride % side
    counts = (top // side + 1).tolist()
    capacity = min(math.prod(counts), CELLS_PER_STATE * limit // cells + 1)

    # A tile's key is linear in its position, so a move shifts it by an amount that depends on the cell alone.
    # It is a 64-bit hash, with a chance below 1e-9 that any two of the touched tiles share one.
    radix = np.random.default_rng(0).integers(2**64, size=len(counts), dtype=np.uint64) | np.uint64(1)
    shift = np.zeros((cells, len(steps)), dtype=np.uint64)
    landing = np.zeros((cells, len(steps)), dtype=np.int32)
    for move, step in enumerate(steps):
        tile, within = np.divmod(local + step, side)
        shift[:, move], landing[:, move] = tile.astype(np.uint64) @ radix, within @ stride

    seen = np.zeros((capacity, cells), dtype=np.bool_)
    moves = np.zeros((capacity, cells, len(steps) // 8 + 1), dtype=np.uint8)
    origin = np.zeros((capacity, len(tops)), dtype=np.int64)
    keys, entry = np.zeros(capacity, dtype=np.uint64), np.zeros((capacity, 3), dtype=np.int64)
    slots = np.full(2 * capacity + 1, -1, dtype=np.int32)
    stack = np.empty(min(limit, capacity * cells) + len(steps) + 1, dtype=np.int64)
    origin[0] = start // side * side
    keys[:1] = (start // side)[None].astype(np.uint64) @ radix
    slots[int(keys[0]) % len(slots)] = 0
    seen[0, (start % side) @ stride] = True

    done, touched, found = 0, 1, 1
    while done < touched:
        upto = min(touched, done + 4 * CHUNK // cells)
        levels = (origin[done:upto].T[:, :, None] + local.T[:, None, :]).reshape(len(tops), -1)
        # Cells past a top are padding: no move leads to them.
        allowed = possible(np.minimum(levels, top[:, None]))
        packed = np.zeros((moves.shape[2], levels.shape[1]), dtype=np.uint8)
        for move, where in enumerate(allowed):
            packed[move // 8] |= where.view(np.uint8) << (move % 8)
        moves[done:upto] = packed.T.reshape(upto - done, cells, -1)
        known = touched
        touched, found = _flood(
            done, upto, touched, found, limit, seen, moves, shift, landing, keys, slots, entry, stack
        )
        if found > limit or touched > capacity:
            raise TooManyStatesError(
                f"the model has too many states: the limit is {limit:,} states, and its variables span "
                f"{math.prod(top + 1 for top in tops):.3g}; lower their tops or use fewer variables"
            )
        parent, cell, via = entry[known:touched].T
        origin[known:touched] = (origin[parent] + local[cell] + steps[via]) // side * side
        done = upto
        monitor.report(f"Listing states: {found:,}")

    if found == math.prod(top + 1 for top in tops):
        return Space.box(tops)
    tile, cell = np.nonzero(seen[:touched])
    levels = np.empty((len(tops), found), dtype=np.int32)
    for variable in range(len(tops)):
        levels[variable] = origin[tile, variable] + local[cell, variable]
    return Space(levels)


def _listed(possible: Callable[[np.ndarray], np.ndarray], sides: list[int]) -> Callable[[np.ndarray], np.ndarray]:
    """The same function on a small box, for the price of one call: with many options, calls cost more than states."""
    stride = np.array([math.prod(sides[variable + 1 :]) for variable in range(len(sides))])
    allowed = possible(np.arange(math.prod(sides)) // stride[:, None] % np.array(sides)[:, None])
    return lambda levels: allowed.take(stride @ levels, axis=1)


@kernel
def _flood(
    begin: int,
    end: int,
    touched: int,
    found: int,
    limit: int,
    seen: np.ndarray,
    moves: np.ndarray,
    shift: np.ndarray,
    landing: np.ndarray,
    keys: np.ndarray,
    slots: np.ndarray,
    entry: np.ndarray,
    stack: np.ndarray,
) -> tuple[int, int]:
    """Search on from the cells seen in tiles begin..end, through all tiles before `end`, marking cells beyond.

    `slots` is a hash table from a tile's key to its number; `entry` records the move that first touched each tile.
    """
    depth = 0
    for tile in range(begin, end):
        for cell in range(seen.shape[1]):
            if seen[tile, cell]:
                stack[depth] = tile * TILE_CELLS + cell
                depth += 1
    while depth and found <= limit:
        depth -= 1
        tile, cell = stack[depth] // TILE_CELLS, stack[depth] % TILE_CELLS
        for move in range(shift.shape[1]):
            if not moves[tile, cell, move >> 3] >> (move & 7) & 1:
                continue
            other = tile
            if shift[cell, move]:
                key = keys[tile] + shift[cell, move]
                slot = np.int64(key % np.uint64(len(slots)))
                while slots[slot] >= 0 and keys[slots[slot]] != key:
                    slot = (slot + 1) % len(slots)
                if slots[slot] < 0:
                    if touched == len(keys):
                        return touched + 1, found
                    slots[slot], keys[touched] = touched, key
                    entry[touched, 0], entry[touched, 1], entry[touched, 2] = tile, cell, move
                    touched += 1
                other = slots[slot]
            if not seen[other, landing[cell, move]]:
                seen[other, landing[cell, move]] = True
                found += 1
                if other < end:
                    stack[depth] = other * TILE_CELLS + landing[cell, move]
                    depth += 1
    return touched, found
