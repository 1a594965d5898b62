"""Where independent pieces of work run: on this machine's cores, or on an executor that the caller supplies."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

current: ContextVar[Executor | None] = ContextVar("executor", default=None)


def cores() -> int:
    """How many this process may use. `NUMBA_NUM_THREADS` lowers it, as it does for the solver."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    return max(int(asked), 1) if asked.isdecimal() else usable


@contextmanager
def using(executor: Executor | None) -> Iterator[None]:
    """Send the work of this block to `executor`."""
    token = current.set(executor)
    try:
        yield
    finally:
        current.reset(token)


def spread(function: Callable[..., Any], items: Sequence[Any], *arguments: Any) -> list[Any]:
    """`function(item, *arguments)` for each item, in order."""
    executor = current.get() or ThreadPoolExecutor(cores())
    futures = [executor.submit(function, item, *arguments) for item in items]
    try:
        return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()
        if executor is not current.get():
            executor.shutdown(wait=False)
