"""Compiles kernels, and runs them on several threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import Any

from mdp import monitor

with monitor.phase("start"):
    import numba
    from numba.core import event

STATES_PER_THREAD = 25_000
"""Below this, handing work to a thread costs more than it saves."""


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, in strict IEEE arithmetic."""
    return _compile(function, False)


def loose_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile with freedom to reorder and fuse arithmetic: for work that proposes an answer and proves nothing."""
    return _compile(function, {"contract", "reassoc", "nsz"})


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a part of a kernel that takes arrays: a real call would count references to each of them."""
    return numba.njit(inline="always", error_model="numpy")(function)


def _compile(function: Callable[..., Any], fastmath: bool | set[str]) -> Callable[..., Any]:
    options = {"nogil": True, "fastmath": fastmath, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder can hold the cache, so every run compiles.
        return numba.njit(**options)(function)


def in_parallel(function: Callable[..., Any], size: int, *arguments: Any) -> list[Any]:
    """Call `function(begin, end, *arguments)` on slices of range(size), one a thread, and list the results."""
    count = min(numba.config.NUMBA_NUM_THREADS, size // STATES_PER_THREAD)
    if count <= 1 or not getattr(function, "signatures", True):
        return [function(0, size, *arguments)]
    first, *others = pairwise(size * part // count for part in range(count + 1))
    running = [_pool(os.getpid()).submit(function, *part, *arguments) for part in others]
    return [function(*first, *arguments), *(each.result() for each in running)]


@cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """One pool a process: threads do not survive a fork."""
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS - 1, "sojourn")


class _Loading(event.Listener):
    """Numba holds its compiler lock while it compiles a kernel or loads one from the cache."""

    def on_start(self, _: object) -> None:
        if watcher := monitor.current.get():
            watcher.enter("start")

    def on_end(self, _: object) -> None:
        if watcher := monitor.current.get():
            watcher.leave()


class _Compiling(event.Listener):
    def on_start(self, _: object) -> None:
        monitor.report("Compiling kernels (first run only)")

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compiler_lock", _Loading())
event.register("numba:compile", _Compiling())
